"""A boot's console and the probe's records, as facts that two boots can be compared by."""

import re
from collections import Counter, defaultdict
from itertools import takewhile
from pathlib import Path

from android import probe

INIT_DOMAINS = ("init", "vendor_init", "ueventd", "kernel")
STATUS_FIELDS = ("Umask Uid Gid Groups SigBlk SigIgn CapInh CapPrm CapEff CapBnd CapAmb NoNewPrivs "
                 "Seccomp").split()
# Bionic keeps signals 32 to 41 to itself, and sets them up in each process that needs them.
BIONIC_SIGNALS = 0x3ff << 31
# Fields of /proc/PID/stat, counted from the one after the name.
PARENT, GROUP, SESSION, NICE, POLICY = 1, 2, 3, 16, 38
DENIAL = re.compile(r"avc: +denied +\{ (?P<permissions>.*?) \} for +(?P<object>.*?) ?"
                    r"scontext=u:r:(?P<source>\w+)\S* tcontext=(?P<target>\S+) "
                    r"tclass=(?P<kind>\w+)")
# The kernel hands out these numbers in the order of asking, and UUIDs are random.
NUMBERED = re.compile(r"(\bloop|\bdm-|:\[|/7:|/25[34]:|/binder/proc/)\d+|"
                      r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def unnumbered(text):
    return NUMBERED.sub(r"\1N", text)


def parse_getprop(text):
    return dict(re.findall(r"^\[(.*?)\]: \[(.*?)\]$", text, re.M | re.S))


def parse_mounts(mountinfo):
    """{mount point: what is mounted there, from the bottom up}"""
    mounts = defaultdict(list)
    for line in mountinfo.splitlines():
        before, after = (half.split() for half in line.split(" - "))
        if after[0] == "rootfs":  # its limits follow from the size of the ramdisk
            after[2] = re.sub(r"=\d+", "=N", after[2])
        propagation = ",".join(tag.split(":")[0] for tag in before[6:]) or "private"
        mounts[before[4]].append(unnumbered(" ".join((*after, before[3], before[5], propagation))))
    return {point: "; ".join(stack) for point, stack in mounts.items()}


class Process:
    def __init__(self, pid, files):
        self.pid, self.files = pid, defaultdict(str, files)
        self.stat = self.files["stat"].rpartition(") ")[2].split()
        words = self.files["cmdline"].split()
        self.name = "init" if pid == "1" else " ".join(words[:3 if "subcontext" in words else None])
        self.is_init = self.files["exe"] == "/system/bin/init"

    def facts(self):
        """What init gave the process. Its own descriptors and signals are its own business."""
        status = dict(re.findall(r"^(\w+):(.*)$", self.files["status"], re.M))
        facts = {name: " ".join(status.get(name, "").split()) for name in STATUS_FIELDS}
        for mask in ("SigBlk", "SigIgn"):
            facts[mask] = f"{int(facts[mask], 16) & ~BIONIC_SIGNALS:x}"
        facts |= {name: self.files[name].strip() for name in
                  ("attr/current", "oom_score_adj", "ioprio", "cwd")}
        facts |= {"nice": self.stat[NICE], "scheduler": self.stat[POLICY],
                  "leads its group": self.stat[GROUP] == self.pid,
                  "leads its session": self.stat[SESSION] == self.pid}
        for line in self.files["limits"].splitlines()[1:]:
            facts[line[:26].strip()] = " ".join(line[26:].split())
        for _, controllers, path in (line.split(":", 2) for line in self.files["cgroup"].split()):
            facts[f"cgroup {controllers or 'v2'}"] = path.replace(f"pid_{self.pid}", "pid_N")
        for name, _, value in (line.partition("=") for line in self.files["environ"].splitlines()):
            passed = name.startswith(("ANDROID_SOCKET_", "ANDROID_FILE_"))
            facts[f"environment {name}"] = "a descriptor" if passed else value
        if self.is_init:
            del facts["SigBlk"], facts["SigIgn"]
        else:
            facts["descriptors"] = " ".join(sorted(
                unnumbered(target) for name, target in self.files.items() if name[:3] == "fd/"))
        return facts


class Boot:
    """Reads NAME.log and NAME.report."""

    def __init__(self, name):
        self.name, self.log_file = name.name, Path(f"{name}.log")
        self.log = self.log_file.read_text()
        fields = Path(f"{name}.report").read_bytes().decode(errors="replace").split("\0")
        self.reported = fields[-1] == "end"
        self.records = defaultdict(dict)
        for kind, key, value in zip(*[iter(fields)] * 3):
            self.records[kind][key] = value
        self.properties = parse_getprop(self.records["getprop"].get("values", ""))
        self.encrypted = bool(self.records["encryption"])
        self.processes = self.read_processes()

    def read_processes(self):
        """Init and its children, the oldest first. One younger than the probe keeps crashing."""
        files = defaultdict(dict)
        for path, value in self.records["process"].items():
            _, _, pid, name = path.split("/", 3)
            files[pid][name] = value
        found = (Process(pid, files[pid]) for pid in sorted(files, key=int))
        older = takewhile(lambda process: process.files["exe"] != probe.PROGRAM, found)
        return [process for process in older if process.stat and process.stat[PARENT] in "01"]

    def restarted(self):
        """The services that did not stay up, by either init's log."""
        log = self.log.partition("probe: reported")[0]
        starts = Counter(re.findall(r"service '(\S+)'(?:\.\.\.| (?:re)?started as pid)", log))
        return {name for name, count in starts.items() if count > 1
                and self.properties.get(f"init.svc.{name}") != "stopped"}

    def ended(self):
        """The processes that the probe saw, and that ended before it was done: apexd leaves so."""
        log = self.log.partition("probe: reported")[0]
        pids = re.findall(r"\(pid (\d+)\) exited", log)
        return {process.name for process in self.processes if process.pid in pids}

    def denials(self):
        """{"SOURCE PERMISSION TARGET CLASS": the first object that was denied}"""
        found = {}
        for match in DENIAL.finditer(self.log):
            for permission in match["permissions"].split():
                key = f"{match['source']} {permission} {match['target']} {match['kind']}"
                if match["source"] != probe.DOMAIN:
                    found.setdefault(key, match["object"])
        return found

    def process_facts(self):
        """A namespace is named after its oldest process."""
        facts, namespaces = defaultdict(dict), {}
        for process in self.processes:
            facts["processes"][process.name] = "runs"
            own = process.facts()
            for kind in ("ns/mnt", "ns/pid", "ns/net"):
                own[kind] = namespaces.setdefault(process.files[kind], process.name)
            if own["ns/mnt"] == process.name:
                facts["mounts"] |= {f"{point} as {process.name} sees it": mount for point, mount
                                    in parse_mounts(process.files["mountinfo"]).items()}
            facts["credentials"] |= {f"{process.name}: {name}": own[name] for name in own}
        return facts

    def file_facts(self, kind):
        """Files of one name but for a number give one fact, with each of their values."""
        names = {process.pid: process.name for process in self.processes}
        values = defaultdict(set)
        for path, value in self.records[kind].items():
            pid = re.search(r"/pid_(\d+)", path)
            if not pid or pid[1] in names:
                path = path.replace(pid[0], f"/pid_({names[pid[1]]})") if pid else path
                values[unnumbered(path)].add(unnumbered(value.strip()))
        return {path: " or ".join(sorted(each)) for path, each in values.items()}

    def encryption_facts(self):
        """Keys are random, so each is named after the first directory that has it."""
        facts, keys = {}, {}
        for path, policy in sorted(self.records["encryption"].items()):
            key = policy[16:] if policy.startswith("02") else policy[8:]
            first = keys.setdefault(key, path)
            facts[path] = f"version, modes and flags {policy[:8]}, key of {first}"
        return facts

    def facts(self):
        """{topic: {subject: value}}"""
        states = {name: value for name, value in self.properties.items()
                  if name.startswith("init.svc.")}
        contexts = parse_getprop(self.records["getprop"]["contexts"])
        return {
            "services": states | {f"init.svc.{name}": "restarts" for name in self.restarted()},
            "properties": {name: value for name, value in self.properties.items()
                           if name not in states},
            "property contexts": contexts, **self.process_facts(),
            "files": self.file_facts("file"), "links": self.file_facts("link"),
            "contents": self.file_facts("content"), "encryption": self.encryption_facts(),
        }
