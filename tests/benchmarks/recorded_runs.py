"""Simulate, replay, export and report on the usual run and on one ten times as long: processor time and peak memory."""

import tempfile
from pathlib import Path

from tests.benchmarks.processes import dryerctl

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
    "simulate": ["simulate", "recipe.toml"],  # first, since the others read its journal
    "replay --verify": ["replay", "last", "--verify"],
    "export, CSV": ["export", "--format", "csv"],
    "export, xlsx": ["export", "--format", "xlsx"],
    "export, journal": ["export", "--format", "sqlite"],
    "report": ["report"],
}


def main():
    with tempfile.TemporaryDirectory() as short, tempfile.TemporaryDirectory() as long:
        for folder, cycles in (short, 1), (long, 10):
            Path(folder, "recipe.toml").write_text(LOT + CYCLE * cycles)
        print("| Work | 3.5 h run | 35 h run | Ratio of times | Peak memory, MB |\n|---|---|---|---|---|")
        for name, arguments in WORK.items():
            (short_s, short_mb), (long_s, long_mb) = (dryerctl(*arguments, folder=each) for each in (short, long))
            times = f"{short_s:.1f} s | {long_s:.1f} s | {long_s / short_s:.1f}"
            print(f"| {name} | {times} | {short_mb:.0f} and {long_mb:.0f} |", flush=True)


if __name__ == "__main__":
    main()
