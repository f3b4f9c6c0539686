"""The differences that do not fail a run. Each row is a topic and a pattern for its subjects."""

# Values that differ between any two boots. Both boots must still have the subject.
VARYING = (
    ("properties", r"ro\.boottime\..*|init\.svc_debug_pid\..*"),
    ("properties", r"ro\.boot\.(witness|vbmeta\.digest)|partition\.system\.verified\.root_digest"),
    ("credentials", r"init: environment \w+_(STARTED_AT|DURATION_MS)"),
    ("contents", r"/dev/cpu.*/(cgroup\.procs|tasks)|/proc/sys/kernel/ns_last_pid"),
    ("links", r"/proc/(thread-)?self"),
)
# Subjects that come and go between any two boots.
PASSING = ()
# Where Kindling differs on purpose: {name in docs/differences.md: rows}.
DELIBERATE = {}
