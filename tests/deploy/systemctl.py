"""Stands in for systemctl under a scratch root. It runs the installed unit's own commands, without its sandbox.

Usage: systemctl.py ROOT VERB ...
"""

import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path


def settings(text):
    """Each key of a unit, with all its values."""
    found = defaultdict(list)
    for key, value in re.findall(r"^(\w+)=(.*)$", text, re.MULTILINE):
        found[key].append(value)
    return found


def under(root, text):
    return re.sub(r"(?<=[= ])(?=/(opt|etc|var)/)", str(root), text)


class Unit:
    def __init__(self, root):
        self.root, self.pid_file = root, root / "pid"

    @property
    def pid(self):
        with suppress(OSError):
            pid = int(self.pid_file.read_text())
            if str(self.root).encode() in Path(f"/proc/{pid}/cmdline").read_bytes():
                return pid
        return None

    def launch(self, key, **more):
        unit = settings(under(self.root, (self.root / "etc/systemd/system/dryerctl.service").read_text()))
        command = shlex.split(unit[key][0].replace("$DRYERCTL_OPTIONS", "--port 0"))
        environment = dict(each.split("=") for each in unit["Environment"]) | more
        with (self.root / "log").open("a") as log:
            options = {"stdout": log, "stderr": log, "umask": int(unit["UMask"][0], 8), "start_new_session": True}
            return subprocess.Popen(command, env=environment, cwd=unit["WorkingDirectory"][0], **options)

    def start(self):
        name = f"dryerctl-test-{os.getpid()}-{time.time_ns()}"
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notices:
            notices.bind(f"\0{name}")
            notices.settimeout(0.1)
            service = self.launch("ExecStart", NOTIFY_SOCKET=f"@{name}")
            self.pid_file.write_text(str(service.pid))
            while service.poll() is None:
                with suppress(TimeoutError):
                    if notices.recv(1000) == b"READY=1":
                        return
        sys.exit("The service did not start.")

    def stop(self):
        if pid := self.pid:
            os.kill(pid, signal.SIGTERM)
            while self.pid:
                time.sleep(0.05)
            self.launch("ExecStopPost").wait()


if __name__ == "__main__":
    unit, verb = Unit(Path(sys.argv[1])), sys.argv[2]
    if verb == "show":
        print("active" if unit.pid else "inactive")
    elif verb == "start":
        unit.start()
    elif verb == "enable":
        (unit.root / "enabled").touch()
    elif verb == "stop":
        unit.stop()
    elif verb == "disable":
        (unit.root / "enabled").unlink()
        unit.stop()
    elif verb != "daemon-reload":
        sys.exit(f"Unknown verb {verb}.")
