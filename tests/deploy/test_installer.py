"""The installer under a scratch root, with the real service on emulated devices. Builds are slow, so tests are long."""

import json
import re
import shutil
import signal
import stat
from importlib.metadata import version

import pytest

from deploy.obstacle import obstacle
from tests.deploy.scratch import Scratch, finish, script
from tests.web.served import Lab, recipe, wait_until


@pytest.fixture
def scratch(tmp_path, need):
    need(shutil.which("systemd-sysusers") and shutil.which("flock"), "systemd-sysusers and flock")
    with Scratch(tmp_path) as scratch:
        yield scratch


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_an_upgrade_waits_for_the_batch_and_keeps_everything(scratch, tmp_path):
    with Lab(tmp_path, speed=5) as lab:
        (scratch.root / "etc/dryerctl").mkdir(parents=True)
        shutil.copy(lab.rig_file, scratch.root / "etc/dryerctl")
        scratch.install()
        first, pid = scratch.program(), scratch.unit.pid
        api = lab.enter_context(scratch.api())
        api.idle()

        scratch.edit("pyproject.toml", f'version = "{version("dryerctl")}"', 'version = "99.0"')
        installer = scratch.launch_installer()
        assert "Building" in installer.stdout.readline()
        installer.send_signal(signal.SIGSTOP)  # so that the batch surely begins during the build
        try:
            run_id = api.order("start", recipe=recipe())["run_id"]
        finally:
            installer.send_signal(signal.SIGCONT)
        assert "it is busy" in finish(installer, status=3)
        assert "Building" not in scratch.install(status=3)
        assert "it is busy" in scratch.install("--uninstall", status=3)
        assert (scratch.program(), scratch.unit.pid) == (first, pid)
        assert api.run(state="running")["run_id"] == run_id

        scratch.run(scratch.command, "stop")
        api.idle()
        for name in "etc/default/dryerctl", "etc/udev/rules.d/70-dryerctl.rules":
            (scratch.root / name).write_text("# mine\n")
        belongings = scratch.belongings()
        assert scratch.data / f"runs/{run_id}.sqlite" in belongings
        assert mode(scratch.data / f"runs/{run_id}.sqlite") == 0o660  # a shell may resume it
        (scratch.root / "opt/dryerctl/releases/older").mkdir()
        assert "Installed dryerctl 99.0" in scratch.install()
        assert json.loads(scratch.run(scratch.command, "status", "--json"))["version"] == "99.0"
        current, releases, _ = scratch.program()
        assert set(releases) == {current, first[0]}
        assert "All heat reads back as off" in (scratch.root / "log").read_text()
        assert scratch.belongings() == belongings

        scratch.run(scratch.root / "opt/dryerctl/current/deploy/install.sh", "--uninstall", "--root", scratch.root)
        assert scratch.unit.pid is None
        assert not [*scratch.root.glob("opt/*"), *scratch.root.glob("etc/systemd/*/*"), *scratch.root.glob("enabled")]
        assert not scratch.command.is_symlink()
        assert scratch.belongings() == belongings


def test_a_first_installation_outlives_every_failed_upgrade(scratch, tmp_path):
    said = scratch.install()
    assert (scratch.root / "enabled").exists()
    assert re.search(r"^dryerctl:.*nologin$", (scratch.root / "etc/passwd").read_text(), re.MULTILINE)
    assert re.search(r"^dryerctl:.*:operator1$", (scratch.root / "etc/group").read_text(), re.MULTILINE)
    tokens = sorted(scratch.data.glob("tokens/*"))
    assert [mode(path) for path in [*tokens, scratch.root / "etc/default/dryerctl"]] == [0o600] * 3
    assert not any(path.read_text().strip() in said for path in tokens)
    assert not list(scratch.data.glob("runs/*"))  # the trial batch is not the user's
    before = scratch.program(), scratch.belongings()

    with scratch.launch(scratch.command, "plant", "--tcp", "--rig-out", tmp_path / "plant.toml") as in_a_shell:
        try:
            wait_until((tmp_path / "plant.toml").exists)
            assert "running in a shell" in scratch.install(status=3)
        finally:
            in_a_shell.terminate()

    scratch.edit("deploy/dryerctl.service", " serve ", " serve --no-such-option ")
    assert "The one before is still in place" in scratch.install(status=1)
    assert "--no-such-option" in (scratch.root / "log").read_text()
    assert "Not ready" in scratch.run(scratch.command, "status")  # the starter rig names no real port
    pid = scratch.unit.pid

    installer = scratch.launch_installer()
    assert "Building" in installer.stdout.readline()
    installer.send_signal(signal.SIGHUP)
    assert "was not installed" in finish(installer, status=1)

    with (tmp_path / "probe-1-py3-none-any.whl").open("ab") as wheel:
        wheel.write(b"damaged")
    assert "DO NOT MATCH THE HASHES" in scratch.install(status=1)
    assert (scratch.program(), scratch.belongings(), scratch.unit.pid) == (*before, pid)


def test_bad_options_and_a_wrong_python_change_nothing(scratch, tmp_path):
    assert "unknown option" in scratch.install("--force", status=2)
    assert "no program" in scratch.install("--python", status=2)
    assert "no folder" in scratch.install("--root", tmp_path / "absent", status=2)
    for test, cause in ("version_info", "3.11 or newer"), ("maxsize", "32-bit"), ("ensurepip", "python3-venv"):
        python = script(tmp_path / "unfit", f'case "$*" in *{test}*) exit 1 ;; esac')
        assert cause in scratch.install("--python", python, status=1)
    assert [path.name for path in scratch.root.iterdir()] == ["usr"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"alarms": [{"trip": True}]}, "tripped"),
        ({"interrupted": {"run_id": "x"}}, "a run is waiting"),
        ({"loop": {"stalled": True}}, "stalled"),
    ],
)
def test_a_service_that_is_not_busy_may_still_not_be_restarted(change, cause):
    idle = {"busy": False, "alarms": [{"trip": False}], "interrupted": None, "loop": {"stalled": False}}
    assert obstacle(json.dumps(idle)) == ""
    assert cause in obstacle(json.dumps(idle | change))
    assert "does not say" in obstacle("")
