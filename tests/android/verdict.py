"""Judges boots. Each function prints what it checked, and returns the faults that it found."""

import re
from collections import Counter

from android import expected
from android.report import INIT_DOMAINS

SHOWN = 40
LONG = 100
MISSING = "(none)"
WITNESS_PROPERTY = "persist.sys.kindling-witness"


def matches(rows, topic, subject):
    return any(topic in topics.split(",") and re.fullmatch(pattern, subject)
               for topics, pattern in rows)


def wanted_services(firmware):
    if firmware.is_recovery:
        return ["ueventd", "recovery"]
    return ["ueventd", "logd", "servicemanager", "vold", *["apexd"] * firmware.uses_apexd]


def progress(boot, firmware):
    """Whether the boot came to its last trigger with its daemons, enforcing, and shut down."""
    if not boot.reported:
        last = [line for line in boot.log.splitlines() if "avc: " not in line][-15:]
        heading = f"{boot.name}: the probe did not report. {boot.log_file} ends:"
        return ["\n    ".join((heading, *last))]
    wanted = wanted_services(firmware)
    faults = [f"{boot.name}: {name} is {state}" for name in wanted
              if (state := boot.properties.get(f"init.svc.{name}", "not started")) != "running"]
    if boot.records["content"].get("/sys/fs/selinux/enforce") != "1":
        faults.append(f"{boot.name}: SELinux is not enforcing")
    if "reboot: Power down" not in boot.log:
        faults.append(f"{boot.name}: the shutdown did not end")
    running = sum(state == "running" for name, state in boot.properties.items()
                  if name.startswith("init.svc."))
    if not faults:
        print(f"{boot.name}: reached {'boot' if firmware.is_recovery else 'nonencrypted'}, "
              f"enforcing, with {running} services running, among them {', '.join(wanted)}")
    return faults


def unshared(value, other):
    """A value on one line; of a long one, only the words that the other lacks."""
    words, others = (re.split(r"[\s,]+", str(text)) for text in (value, other))
    own = [word for word in words if word not in others]
    if len(str(value)) <= LONG or not own:
        return str(value).replace("\n", "\\n")
    return f"... {' ... '.join(own)} ..."


def differences(topic, own, ours, explained):
    for subject in sorted(own.keys() | ours.keys()):
        values = own.get(subject, MISSING), ours.get(subject, MISSING)
        if values[0] == values[1] or matches(expected.PASSING, topic, subject):
            continue
        if MISSING not in values and matches(expected.VARYING, topic, subject):
            continue
        name = next((name for name, rows in expected.DELIBERATE.items()
                     if matches(rows, topic, subject)), None)
        if name:
            explained[name] += 1
        else:
            yield "{}: {}\n    own:      {}\n    kindling: {}".format(
                topic, subject, unshared(*values), unshared(*reversed(values)))


def new_denials(own, ours):
    """Daemons race each other, so only init's own domains are held to the control's denials."""
    known = own.denials()
    new = {key: target for key, target in ours.denials().items() if key not in known}
    faults = [f"denied only under Kindling: {key} ({target})" for key, target in new.items()
              if key.split()[0] in INIT_DOMAINS]
    print(f"  {'denials':18} {len(known):6} under its own init, "
          f"{len(faults)} new for init's domains")
    for key, target in new.items():
        if key.split()[0] not in INIT_DOMAINS:
            print(f"    new for a daemon: {key} ({target})")
    return faults


def compare(own, ours):
    """All differences go to a file beside the logs, and the first of each topic are returned."""
    theirs, mine = own.facts(), ours.facts()
    # A process that only one boot has is one difference, not one for each of its facts.
    lone = theirs["processes"].keys() ^ mine["processes"].keys()
    groups = [f"/pid_({name})" for name in own.ended() | ours.ended()]
    for facts in (theirs, mine):
        for topic in ("files", "contents"):
            facts[topic] = {subject: value for subject, value in facts[topic].items()
                            if not any(group in subject for group in groups)}
        facts["credentials"] = {subject: value for subject, value in facts["credentials"].items()
                                if subject.rpartition(": ")[0] not in lone}
    faults, everything, explained = [], [], Counter()
    for topic in theirs:
        found = list(differences(topic, theirs[topic], mine[topic], explained))
        print(f"  {topic:18} {len(theirs[topic]):6} compared, {len(found)} differ")
        everything += found
        faults += found[:SHOWN] + [f"{topic}: more in differences.txt"] * (len(found) > SHOWN)
    own.log_file.with_name("differences.txt").write_text("\n".join((*everything, "")))
    faults += new_denials(own, ours)
    for name, count in explained.items():
        print(f"  {count} as docs/differences.md explains under \"{name}\"")
    return faults


def data_survives(boot, writer):
    """Whether a boot on the other init's encrypted /data read what that one had written."""
    found = {**boot.records["witness"], WITNESS_PROPERTY: boot.properties.get(WITNESS_PROPERTY)}
    faults = [f"{boot.name}: {name} is {value!r}, not {writer!r}; see {boot.log_file}"
              for name, value in found.items() if value != writer]
    if boot.reported and not boot.encrypted:
        faults.append(f"{boot.name}: /data is no longer encrypted")
    if not faults:
        print(f"{boot.name}: the encrypted files and the persistent property are there")
    return faults
