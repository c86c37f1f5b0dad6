"""Processor seconds and peak megabytes of a whole process, start-up included."""

import os
import subprocess
import sys
from pathlib import Path

MEASURE = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)"""


def python(*arguments, folder=None):
    """`folder` is where it runs, and keeps its journals."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | ({"DRYERCTL_DATA": folder} if folder else {})
    # A child inherits its parent's peak, so a small process stands between it and the benchmark.
    command = [sys.executable, "-c", MEASURE, sys.executable, *arguments]
    return [float(figure) for figure in subprocess.check_output(command, cwd=folder, env=environment).split()]


def dryerctl(*arguments, folder=None):
    return python(Path(sys.executable).with_name("dryerctl"), *arguments, folder=folder)
