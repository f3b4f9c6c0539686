"""Runs bootcheck, and holds every report to its contract."""

import functools
import json
import re

from support.tools import ROOT, kindling


@functools.cache
def documented_ids():
    """The ids in the first column of the tables in docs/bootcheck.md and bootcheck-system.md."""
    text = "".join((ROOT / f"docs/{name}.md").read_text()
                   for name in ("bootcheck", "bootcheck-system"))
    cells = re.findall(r"^\| (`[^|]*) \|", text, re.M)
    return set(re.findall(r"`([a-z0-9]+(?:-[a-z0-9]+)+)`", " ".join(cells)))


class Report(dict):
    """The JSON of a run."""

    def of(self, severity):
        return [finding for finding in self["findings"] if finding["severity"] == severity]

    def ids(self, severity):
        return [finding["id"] for finding in self.of(severity)]

    @property
    def stops(self):
        return self.ids("stops")

    @property
    def alarms(self):
        return self.stops + self.ids("warning")

    def text(self, name):
        """All that the findings with this id say."""
        return " ".join(str(part) for finding in self["findings"] if finding["id"] == name
                        for part in finding.values())


def check(*arguments):
    done = kindling("bootcheck", "--json", *arguments, status=None)
    assert not done.stderr, done.stderr
    report = Report(json.loads(done.stdout))
    print(json.dumps(report["findings"], indent=1))  # pytest shows it if the test fails
    assert done.returncode == bool(report.stops)
    assert report["verdict"] == ("fault" if report.stops else "no fault found")
    assert {finding["id"] for finding in report["findings"]} <= documented_ids()
    assert all(finding["place"] for finding in report["findings"])
    return report


def write(path, data):
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return path
