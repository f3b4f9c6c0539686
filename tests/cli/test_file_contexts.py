"""The index of file_contexts, on the forms that it spells out and those that it must not."""

from support import label_judge
from support.bootcheck import write

PATTERNS = r"""
/(a|b/c)/d /e(/f)?/g(/.*)? /h\.i.* /j(k|)l /mn?o /pq*r /st+u /v(w|x)*y /z{2} /aa|/bb /cc(d|e[fg])
/(1|2)(3|4)(5|6)(7|8)(9|0)/k /ff\d /gg(/.*) /hh\.?i /ii(j)+ /(kk|ll)?/mm .*/nn /oo(/.*)?/pp
/a/d /qq(r|s)??t /long""".split()


def test_libselinux_agrees(tmp_path):
    patterns = [*PATTERNS, "/long" + "x" * 300 + "(a|b)"]
    rules = "".join(f"{pattern} u:object_r:t{at}:s0\n" for at, pattern in enumerate(patterns))
    probes = "/mo /pr /pqqr /sttu /vy /vwxy /zz /bb /ff1 /hhi /iijj /mm /qqt".split()
    rules += "".join(f"{path} -s u:object_r:probe:s0\n" for path in probes)
    assert label_judge.compare(write(tmp_path / "file_contexts", rules)) > 40
