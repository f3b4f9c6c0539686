"""Our choice among the rules of a file_contexts, against libselinux's."""
import re
import stat

from android.labels import Labels
from support.tools import guest_program, run


def paths_near(pattern):
    """Paths that match, or nearly: each choice of the groups, and what lies around those."""
    for pick in (0, -1):
        path = re.sub(r"\[\^?(.)[^]]*\][+*?]?", r"\1", pattern)
        while group := re.search(r"\(([^()]*)\)([?*+]?)", path):
            choice = "" if group[2] == "?" and pick else group[1].split("|")[pick]
            path = path[:group.start()] + choice + path[group.end():]
        path = "/" + re.sub(r"\.[*+]", "x", path).replace("\\", "").strip("/")
        yield from (path, path + "x", path + "/x", path[:-1].rstrip("/") or "/")


def compare(file):
    """Returns how many paths have a label."""
    rules = file.read_text()
    paths = {path for pattern in re.findall(r"^[^#\s]\S*", rules, re.M)
             for path in paths_near(pattern) if "//" not in path}
    paths |= {path[:slash.start()] for path in paths for slash in re.finditer("(?<=.)/", path)}
    lines = run(guest_program("label_of"), file, input="\n".join(paths)).stdout.splitlines()
    ours, theirs = dict(zip(paths, map(str.split, lines), strict=True)), Labels(rules)
    labelled = [path for path in paths if ours[path][0] != "None"]
    assert [path for path in paths if ours[path][0] != str(theirs.get(path, stat.S_IFDIR))] == []
    assert [path for path in labelled for end in re.finditer("(?<=.)(/|$)", path)
            if ours[path[:end.start()]][1] != "1"] == []
    return len(labelled)
