"""Replay, export and report on the usual run and on one ten times as long: processor time and peak memory."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

LOT = 'material = "rice-long"\nload = "1 kg"\ninitial_moisture = "20 %wb"\n'
CYCLE = """
[[stage]]
kind = "dry"
air_temperature = "50 C"
duration = "90 min"
[[stage]]
kind = "temper"
duration = "2 h"
"""
WORK = {
    "replay --verify": ["replay", "last", "--verify"],
    "export, CSV": ["export", "--format", "csv"],
    "export, xlsx": ["export", "--format", "xlsx"],
    "export, journal": ["export", "--format", "sqlite"],
    "report": ["report"],
}


def cost(folder, *arguments):
    """Seconds of processor time and peak megabytes of the whole command, start-up included."""
    command = [sys.executable, "-c", "from controller.cli.main import main; main()", *arguments]
    environment = os.environ | {"DRYERCTL_DATA": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    child = subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"failed: dryerctl {' '.join(arguments)}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main():
    with tempfile.TemporaryDirectory() as short, tempfile.TemporaryDirectory() as long:
        for folder, cycles in (short, 1), (long, 10):
            Path(folder, "recipe.toml").write_text(LOT + CYCLE * cycles)
            cost(folder, "simulate", "recipe.toml")
        print("| Work | 3.5 h run | 35 h run | Ratio of times | Peak memory, MB |\n|---|---|---|---|---|")
        for name, arguments in WORK.items():
            (short_s, short_mb), (long_s, long_mb) = cost(short, *arguments), cost(long, *arguments)
            times = f"{short_s:.1f} s | {long_s:.1f} s | {long_s / short_s:.1f}"
            print(f"| {name} | {times} | {short_mb:.0f} and {long_mb:.0f} |", flush=True)


if __name__ == "__main__":
    main()
