"""A stand-in for Android's vdc that checks its arguments as each release's does."""

# The properties that state a release, and its numbers of words for mountFstab and encryptFstab.
RELEASES = {
    "12": ("31", "SP1A", 4, 6), "13": ("33", "TP1A", 4, 6), "14": ("34", "UP1A", 5, 7),
    "14-qpr3": ("34", "AP2A", 5, 7), "15": ("35", "AP3A", 6, 8), "15-qpr1": ("35", "AP4A", 6, 9),
    "15-qpr2": ("35", "BP1A", 6, 10), "16": ("36", "BP2A", 6, 10),
}
# /vdc.conf sets `mount` and `encrypt` to those numbers. It may set `fails` to the requests that
# vold cannot carry out, `absent` if vold is not running, and `unmounted` if its mount fails.
VDC = r"""
. /vdc.conf
[ "$1" = --wait ] && shift
[ $# -ge 2 ] || exit 5
[ -z "$absent" ] || { echo "Failed to obtain vold Binder"; exit 22; }
boolean() { case $1 in true|false) ;; *) exit 22;; esac; }
case $1.$2.$# in
cryptfs.mountFstab.$mount) [ $# -lt 6 ] || boolean "$5";;
cryptfs.encryptFstab.$encrypt)
    boolean "$5"
    [ $# -lt 8 ] || boolean "$7"
    [ $# -lt 9 ] || [ "$8" -eq "$8" ] || exit 22;;
cryptfs.enablefilecrypto.*|cryptfs.init_user0.*|checkpoint.needsCheckpoint.2) ;;
checkpoint.restoreCheckpoint.3) ;;
*) echo "Raw commands are no longer supported"; exit 22;;
esac
echo "accepted $(printf '<%s>' "$@")"
case " $fails " in *" $2 "*) echo "Command: $* Failed"; exit 25;; esac
case $2 in *Fstab) [ -n "$unmounted" ] || mount -t tmpfs unlocked "$4";; esac
"""


def properties(release):
    sdk, build = RELEASES[release][:2]
    return f"ro.build.version.sdk={sdk} ro.build.id={build}"


def config(release, more=""):
    return "mount={} encrypt={} {}".format(*RELEASES[release][2:], more)
