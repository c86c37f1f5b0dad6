"""read_table beside pandas.read_csv: time and peak memory, each in a fresh process.

pandas is told the layout and the date format, as a user who has looked at the file would tell it.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROWS = (100_000, 1_000_000)
CHANNELS = 8
BLOCK = 50_000


def write_log(path, rows):
    random = np.random.default_rng(0)
    with path.open("w", encoding="utf-8") as file:
        file.write("Time," + ",".join(f"TC{n} (°C)" for n in range(CHANNELS)) + "\n")
        for first in range(0, rows, BLOCK):
            stamps = np.datetime64("2026-03-20T00:00:00") + np.arange(first, first + BLOCK)
            for stamp, values in zip(stamps, random.normal(50, 5, (BLOCK, CHANNELS)).tolist(), strict=True):
                file.write(f"{stamp}" + ",%.3f" * CHANNELS % tuple(values) + "\n")


def measure(reader, path):
    if reader == "pandas":
        import pandas

        began = time.process_time()
        total = pandas.read_csv(path, parse_dates=["Time"], date_format="ISO8601").iloc[:, -1].sum()
    else:
        from controller.logs.table import read_table

        began = time.process_time()
        total = read_table(path).channels[-1].values.sum()
    print(time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6, total)


def main():
    print(f"{'rows':>10} {'reader':>9} {'CPU s':>7} {'µs a row':>9} {'peak MB':>8}")
    with tempfile.TemporaryDirectory() as folder:
        for rows in ROWS:
            path, totals = Path(folder) / "log.csv", []
            write_log(path, rows)
            for reader in ("dryerctl", "pandas"):
                result = subprocess.run([sys.executable, __file__, reader, path], capture_output=True, check=True)
                seconds, megabytes, total = map(float, result.stdout.split())
                totals.append(total)
                print(f"{rows:>10,} {reader:>9} {seconds:>7.2f} {1e6 * seconds / rows:>9.2f} {megabytes:>8.0f}")
            np.testing.assert_allclose(*totals, rtol=1e-12)


if __name__ == "__main__":
    measure(*sys.argv[1:]) if sys.argv[1:] else main()
