"""The differences that do not fail a run. Each row is a topic and a pattern for its subjects."""

# Values that differ between any two boots. Both boots must still have the subject.
VARYING = (
    ("properties", r"ro\.boottime\..*|init\.svc_debug_pid\..*|persist\.adb\.wifi\.guid"),
    ("properties", r"ro\.boot\.(witness|vbmeta\.digest)|partition\.system\.verified\.root_digest"),
    ("credentials", r"init: environment \w+_(STARTED_AT|DURATION_MS)"),
    ("contents", r"/dev/cpu.*/(cgroup\.procs|tasks)|/proc/sys/kernel/ns_last_pid"),
    ("contents", r"/dev/cpuacct(/.*)?/cpuacct\.(usage\w*|stat)"),
    # The kernel derives these from the free memory.
    ("contents", r"/proc/sys/(fs/file-max|kernel/threads-max|net/ipv4/(tcp|udp)_mem)"),
    ("contents", r"/proc/sys/(fs/\w+/max_user_(watches|marks)|user/max_\w+|vm/\w+_reserve_kbytes)"),
    ("credentials", r".*: Max (processes|pending signals)"),
    ("links", r"/proc/(thread-)?self"),
)
# Subjects that come and go between any two boots.
PASSING = ()
# Where Kindling differs on purpose: {name in docs/differences.md: rows}.
DELIBERATE = {
    "A vendor's changes to init": (
        ("properties,property contexts", r"ro\.(vendor\.)?mediatek\.rsc_name"),
        ("properties,property contexts", r"ro\.[\w.]+\.current_rsc_path")),
    "`appcompat_override` is always written": (
        ("files", r"/dev/__properties__/appcompat_override(/.*)?"),),
    "A property of a later build": (
        ("properties,property contexts", r"ro\.(boot\.hardware\.cpu\.pagesize|kernel\.version)"),),
    "Android 12's list of APEXes is not world-writable": (("files", "/apex/apex-info-list.xml"),),
    "The subcontext starts on first use": (
        ("processes", r"/system/bin/init subcontext \S+"),
        ("credentials", r"/system/bin/init subcontext \S+: (Max|environment) .*")),
}
