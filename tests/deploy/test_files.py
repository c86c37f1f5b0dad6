"""The unit and the locks, checked by the tools that will read them."""

import re
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.deploy.scratch import PROJECT, script
from tests.deploy.systemctl import settings

UNIT = (PROJECT / "deploy/dryerctl.service").read_text()


@pytest.fixture
def analyze(need):
    need(shutil.which("systemd-analyze"), "systemd-analyze")
    return lambda *arguments: subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)


def test_systemd_accepts_the_unit_and_would_not_a_misspelt_one(analyze, tmp_path):
    for name in "dryerctl", "python":
        script(tmp_path / "bin" / name, "")

    def verify(text):
        (tmp_path / "dryerctl.service").write_text(text.replace("=/opt/dryerctl/current", f"={tmp_path}"))
        return analyze("verify", "--recursive-errors=no", tmp_path / "dryerctl.service")

    verified = verify(UNIT)
    assert (verified.returncode, verified.stderr) == (0, "")
    assert verify(UNIT.replace("WatchdogSec", "WatchdogSecs")).returncode


def test_the_unit_is_hardened_but_not_against_its_own_needs(analyze):
    exposure = analyze("security", "--offline=true", "--threshold=25", PROJECT / "deploy/dryerctl.service")
    assert exposure.returncode == 0, exposure.stdout
    unit = settings(UNIT)
    assert not unit.keys() & {"PrivateNetwork", "PrivateDevices", "ProtectClock", "ProcSubset", "RemoveIPC"}
    environment = dict(each.split("=") for each in unit["Environment"])
    writable = {path.lstrip("-") for path in unit["ReadWritePaths"][0].split()}
    assert {environment["DRYERCTL_DATA"], environment["TMPDIR"]} <= writable


def test_the_unit_allows_the_calls_that_read_the_clocks_state(analyze, need, tmp_path):
    need(shutil.which("strace"), "strace")
    program = "from controller.runtime.wall_clock import clock_state; clock_state()"
    subprocess.run(["strace", "-o", tmp_path / "calls", sys.executable, "-c", program], check=True)
    made = set(re.findall(r"^(\w+)\(", (tmp_path / "calls").read_text(), re.MULTILINE))
    assert made & {"adjtimex", "clock_adjtime"}

    def expand(name):
        if not name.startswith("@"):
            return {name}
        members = re.findall(r"^ +([@\w-]+)$", analyze("syscall-filter", name).stdout, re.MULTILINE)
        return set().union(*map(expand, members))

    (allowed,) = settings(UNIT)["SystemCallFilter"]
    assert made <= set().union(*map(expand, allowed.split()))


def test_the_locks_are_hashed_name_no_address_and_cover_the_project():
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())
    locks = {
        "requirements.txt": project["project"]["dependencies"],
        "deploy/build-requirements.txt": project["build-system"]["requires"],
    }
    for name, wanted in locks.items():
        text = (PROJECT / name).read_text()
        pins = re.findall(r"^([\w.-]+)==(\S+).*\\\n +--hash=sha256:", text, re.MULTILINE)
        assert len(pins) == len(re.findall(r"^[^ ]", text, re.MULTILINE))
        assert "://" not in text
        for requirement in map(Requirement, wanted):
            versions = [version for package, version in pins if package == canonicalize_name(requirement.name)]
            assert versions, f"{requirement} is not in {name}. Run: make lock"
            assert all(version in requirement.specifier for version in versions), "Run: make lock"
