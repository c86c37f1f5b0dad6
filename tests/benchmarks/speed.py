"""The table in docs/speed.md: `python -m tests.benchmarks.speed`. Times are processor time, the best of several."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from controller.core.tick import Controller
from controller.records.journal import Journal
from controller.records.store import find_run
from tests.benchmarks import kernel_peers as peers
from tests.benchmarks.planner_search import compare_bulk

MEASURE = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)"""


def best_s(work, repeats):
    def once():
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(repeats))


def process_cost(*arguments):
    """Processor seconds and peak megabytes of a whole process, start-up included."""
    # A child inherits its parent's peak, so a small process stands between it and this large one.
    told = subprocess.check_output([sys.executable, "-c", MEASURE, sys.executable, *arguments])
    return [float(figure) for figure in told.split()]


def dryerctl(*arguments):
    return process_cost(Path(sys.executable).with_name("dryerctl"), *arguments)


def kernel():
    reference = peers.lsoda(count=1000, tolerance=1e-9)()
    ours_s = best_s(peers.ours(), 200)
    for name, solve, repeats in ("Ours", peers.ours(), 200), ("LSODA", peers.lsoda(), 20), ("FiPy", peers.fipy(), 2):
        error = np.abs(solve() - reference).max() / (peers.INITIAL_DB - peers.EQUILIBRIUM_DB)
        took_s = best_s(solve, repeats)
        print(f"Kernel, {name}: {1e3 * took_s:.3f} ms, {took_s / ours_s:.0f} times ours; error {error:.0e} of MR")
    ours_s, theirs_s = best_s(peers.our_curve(), 200), best_s(peers.pydrying_curve(), 5)
    print(f"One curve: {1e3 * ours_s:.3f} ms; pydrying {1e3 * theirs_s:.0f} ms, {theirs_s / ours_s:.0f} times ours")


def simulation():
    for recipe in "published", "goal":
        took_s, peak_mb = dryerctl("simulate", recipe, "--seed", "1")
        with Journal(find_run("last")) as journal:
            print(f"simulate {recipe}: {journal.last().inputs.time_s / took_s:.0f} times real time, {peak_mb:.0f} MB")
    with Journal(find_run("last")) as journal:
        controller, ticks_s = Controller(journal.setup), []
        for record in journal.records():
            start = time.thread_time()
            controller.tick(record.inputs)
            ticks_s.append(time.thread_time() - start)
    median, high = 100 * np.percentile(ticks_s, [50, 99])
    print(f"One tick of the goal run, as a share of its second: median {median:.3f} %, 99th percentile {high:.3f} %")


def start_up():
    help_s = min(dryerctl("--help")[0] for _ in range(5))
    scipy_s = min(process_cost("-c", "import scipy.optimize")[0] for _ in range(5))
    print(f"--help: {help_s:.2f} s, {help_s / scipy_s:.2f} of importing scipy.optimize")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["DRYERCTL_DATA"]:
        for part in kernel, compare_bulk, simulation, start_up:
            part()
