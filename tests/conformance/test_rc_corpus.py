"""Real devices' rc files parse to what they say, and AOSP's zygote service runs as defined."""

import re

import pytest

from support import system, tools

# The properties that AOSP's imports name.
PROPERTIES = ("ro.hardware=test", "ro.zygote=zygote64")


def dump(path, *options, status=None):
    return tools.run(tools.guest_program("rcdump"), *options, path, *PROPERTIES, status=status)


def rc_files(folder):
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    assert files
    return files


def test_every_line_is_read_or_reported(corpus):
    for path in rc_files(corpus / "rc"):
        done = dump(path)
        assert done.returncode in (0, 1), path
        text = path.read_text(encoding="utf-8-sig", errors="replace")
        sections = {number for number, line in enumerate(text.split("\n"), 1)
                    if re.match(r"\s*(on|service)\s", line)}
        read = set(map(int, re.findall(r"^(?:action|service) (\d+)", done.stdout, re.M)))
        reported = set(map(int, re.findall(rf"^{re.escape(str(path))}:(\d+): ", done.stderr, re.M)))
        assert read <= sections, path
        # A service with `override` takes the place of an earlier one.
        assert sections <= read | reported or "override" in text, path
        assert bool(reported) >= bool(done.returncode), path


@pytest.mark.parametrize("release", ["aosp-12", "aosp-15"])
def test_aosps_own_give_no_error(corpus, release):
    for path in rc_files(corpus / "rc" / release):
        assert dump(path, "--check", status=0).stderr == ""


def test_oddities(corpus):
    old = dump(corpus / "rc/samsung-smdk4412/init.smdk4x12.usb.rc").stdout
    assert "command 88 [setprop] [sys.usb.state] [$sys.usb.config]" in old
    marked = [path for path in rc_files(corpus / "rc/samsung-smdk4412")
              if path.read_bytes().startswith(b"\xef\xbb\xbf")]
    assert marked and all(f"{path}:1:" not in dump(path).stderr for path in marked)
    zuma = dump(corpus / "rc/pixel-zuma/init.zuma.usb.rc", status=0).stdout
    assert re.search(r"^command \d+ \[write\] \[[^]]+\] \[[^]]*\n[^]]*\]$", zuma, re.M)


ZYGOTE = """
if [ -e /dev/ran ]; then
    report again $(cat /sys/power/wake_lock)
    setprop zygote.again 1
    exec sleep 1000
fi
touch /dev/ran
report arguments $*
report groups $(id -u) $(id -G) $(cut -d' ' -f19 /proc/$$/stat)
for name in zygote usap_pool_primary; do
    inode=$(readlink /proc/$$/fd/$(eval echo \\$ANDROID_SOCKET_$name) | tr -dc 0-9)
    socket=$(grep " $inode " /proc/net/unix | awk '{print $5, $8}')
    report $name $(stat -c '%a %u %g' /dev/socket/$name) $socket
done
"""
RC = """
import /system/etc/init/hw/init.zygote64.rc

on init
    mount tmpfs tmpfs /sys/power
    class_start main
    wait_for_prop zygote.again 1
    exec -- /system/bin/check
    setprop sys.powerctl shutdown

service netd /system/bin/sleep 1000
    user root

service media.tuner /system/bin/sleep 1000
    user root
"""


def test_zygote_gets_its_sockets_groups_and_onrestart_actions(corpus):
    files = system.tree(RC, {
        "system/etc/init/hw/init.zygote64.rc": corpus / "rc/aosp-15/init.zygote64.rc",
        "system/bin/app_process64": system.script(ZYGOTE),
        "system/bin/vdc": '#!/system/bin/sh\nsetprop vdc "$(id -u) $*"\n',
        "system/bin/check": system.script("""
            await '[ -n "$(getprop vdc)" ]'
            report onrestart $(getprop vdc) $(getprop init.svc.netd) $(getprop init.svc.media.tuner)
            report power $(cat /sys/power/state)"""),
    })
    with system.from_ramdisk(files) as guest:
        system.expect(guest.wait(), {
            "arguments": "-Xzygote /system/bin --zygote --start-system-server --socket-name=zygote",
            "groups": "0 0 1065 3009 -20", "zygote": "660 0 1000 0001 /dev/socket/zygote",
            "usap_pool_primary": "660 0 1000 0001 /dev/socket/usap_pool_primary",
            "onrestart": "1000 volume abort_fuse running", "power": "on", "again": "zygote_kwl",
        })
