"""Edits that let init.rc run to its end without hardware: stand-in programs, and no waits."""

import re
from dataclasses import dataclass

from support.tools import guest_program

# These run as they are. Every other program that a script starts gets a stand-in.
REAL = set("""init ueventd logd servicemanager hwservicemanager lmkd apexd vold vdc tombstoned
    linkerconfig toybox toolbox toybox_vendor derive_sdk recovery adbd e2fsck mke2fs tune2fs
    fsck.f2fs make_f2fs""".split())
# AOSP's KeyMint in software. With it, keystore2 runs and /data can be encrypted.
KEYMINT = "/vendor/bin/hw/android.hardware.security.keymint-service"
# What the real daemons set.
AWAITED = ("apexd.status", "hwservicemanager.ready", "servicemanager.ready")
# A program in a packed APEX gets no stand-in, and one that crashes may hang in crash_dump.
APEX_SECONDS = 10
# Scripts for MediaTek's factory modes give the same programs other roles.
OTHER_MODES = re.compile(r"(factory|meta|multi)_init")
SCRIPT_PARTITIONS = ("system", "system_ext", "product", "vendor", "odm")
SECTION = re.compile(r"^(?=[ \t]*(?:service|on|import)\s)", re.M)


@dataclass
class Service:
    name: str
    program: str
    oneshot: bool


def script_names(firmware):
    files = firmware.glob("*.rc", "**/etc/init/**/*.rc", "**/apex/*/etc/*rc")
    return [firmware.name(file) for file in files if not OTHER_MODES.match(file.name)]


def service_in(section):
    if match := re.match(r"\s*service\s+(\S+)[\s\\]+(\S+)", section):
        return Service(*match.groups(), bool(re.search(r"^\s*oneshot\b", section, re.M)))


def locate(firmware, program):
    """The file that a script's path stands for. One in a packed APEX cannot be reached."""
    for _ in range(2):
        if match := re.match(r"/apex/([^/]+)(/.*)", program):
            places = (f"/{partition}/apex/{match[1]}" for partition in SCRIPT_PARTITIONS)
            flattened = [place for place in places if firmware.path(place).is_dir()]
            if not flattened:
                return None
            program = flattened[0] + match[2]
        program = firmware.name(firmware.path(program))
    packaged = program.split("/")[1] in SCRIPT_PARTITIONS
    return firmware.path(program) if packaged and "$" not in program else None


def awaited_services(text):
    return set(re.findall(r"^\s*exec_start\s+(\S+)", text, re.M))


def programs_of(text):
    """{program: whether init waits for it to end}"""
    awaited = awaited_services(text)
    programs = {}
    for service in filter(None, map(service_in, SECTION.split(text))):
        ends = service.oneshot or service.name in awaited
        programs[service.program] = programs.get(service.program, False) or ends
    commands = re.findall(r"^\s*exec(?:_background)?\s+(?:.*?--\s+)?(/\S+)", text, re.M)
    return programs | dict.fromkeys(commands, True)


def has_keymint(firmware):
    return firmware.path(KEYMINT).is_file()


def replace_programs(firmware):
    """Stand-ins keep the program's label, so init starts each service as it would on the device."""
    real = REAL | ({"keystore2", KEYMINT.split("/")[-1]} if has_keymint(firmware) else set())
    files = {}
    for program, ends in programs_of("\n".join(map(firmware.text, script_names(firmware)))).items():
        file = locate(firmware, program)
        if file and file.name not in real and file.is_file():
            files[file] = files.get(file, False) or ends
    for file, ends in files.items():
        stand_in = guest_program("idle_command" if ends else "idle_daemon", "aarch64")
        firmware.write(firmware.name(file), stand_in.read_bytes(), 0o755)
    firmware.edits.append(f"{len(files)} programs are replaced by idle stand-ins")


def without_waits(text):
    awaited = awaited_services(text)

    def set_instead(match):
        return match[0] if match[2] in AWAITED else f"{match[1]}setprop {match[2]}"

    def keep_running(section):
        service = service_in(section)
        in_apex = service and service.program.startswith("/apex/")
        if in_apex and (service.oneshot or service.name in awaited):
            section += f"\n    timeout_period {APEX_SECONDS}\n"
        fails = in_apex or service and "bpfloader" in service.name
        return re.sub(r"^\s*reboot_on_failure.*", "", section, flags=re.M) if fails else section

    text = re.sub(r"^([ \t]*)wait_for_prop\s+(\S+)", set_instead, text, flags=re.M)
    text = re.sub(r"^([ \t]*wait[ \t]+\S+).*", r"\1 0.1", text, flags=re.M)
    return "".join(map(keep_running, SECTION.split(text)))


def remove_waits(firmware):
    changed = 0
    for name in script_names(firmware):
        text = firmware.text(name)
        if (edited := without_waits(text)) != text:
            firmware.write(name, edited)
            changed += 1
    firmware.edits.append(f"{changed} scripts no longer wait for hardware, or restart the device "
                          "when bpfloader or a program in an APEX fails")


def set_properties(firmware, properties):
    for name, value in properties.items():
        escaped = re.sub(r'["\\#]', r"\\\g<0>", value).replace("$", "$$") or '""'
        firmware.append(firmware.main_script, f"on early-init\n    setprop {name} {escaped}\n")
        firmware.edits.append(f"early-init sets {name}")


def undeclare_hals(firmware):
    """A client waits for ever for a HAL that is declared and never registers."""
    def keep(match):
        return match[0] if has_keymint(firmware) and "hardware.security." in match[0] else ""

    for file in firmware.glob(*(f"{partition}/etc/vintf/**/*.xml" for partition in
                                ("vendor", "odm", "vendor/odm"))):
        if "compatibility" not in file.name:
            name = firmware.name(file)
            firmware.write(name, re.sub(r"<hal\b.*?</hal>", keep, firmware.text(name), flags=re.S))
    firmware.edits.append("the vendor's VINTF manifests declare no HAL that does not run")
