"""An hour of `serve` and `plant` in real time, with a viewer: `python -m tests.benchmarks.real_time [MINUTES]`."""

import os
import sys
import tempfile
import threading
import time
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

from controller.records.journal import Journal
from controller.records.store import find_run
from tests.benchmarks.service import start, view

WARM_UP_S = 300
PASS = {"kind": "dry", "air_temperature": "50 C", "duration": "15 min"}
STAGES = [PASS, {"kind": "weigh"}, {"kind": "temper", "duration": "15 min"}] * 60
RECIPE = {"material": "rice-long", "load": "1 kg", "initial_moisture": "22 %wb", "stage": STAGES}


def holdings(process):
    folder = Path(f"/proc/{process.pid}")
    resident_mb = int((folder / "status").read_text().split("VmRSS:")[1].split()[0]) / 1024
    return f"{resident_mb:.1f} MB, {len(os.listdir(folder / 'task'))} threads, {len(os.listdir(folder / 'fd'))} files"


def main(minutes=60):
    with ExitStack() as stack:
        process, api = start(stack, Path(stack.enter_context(tempfile.TemporaryDirectory())) / "run")
        api.order("start", recipe=RECIPE, simulated_operator=True)
        done = threading.Event()
        viewer = threading.Thread(target=view, args=[api.url, done], daemon=True)
        viewer.start()
        time.sleep(WARM_UP_S)
        print(f"After warm-up: {holdings(process)}", flush=True)
        time.sleep(60 * float(minutes) - WARM_UP_S + 5)
        print(f"At the end: {holdings(process)}. The viewer is {'still there' if viewer.is_alive() else 'GONE'}.")
        done.set()
        state = api.state()
        with Journal(find_run("last")) as journal:
            times_s = [record.inputs.time_s for record in journal.records()]
        gaps = sum(later - earlier != 1 for earlier, later in pairwise(times_s))
        print(f"{len(times_s)} ticks in the journal, {gaps} gaps; the service counts {state['loop']}")
        print(f"The run is {state['run']['state']}, with alarms {[alarm['code'] for alarm in state['alarms']]}")
        print(f"Load average {os.getloadavg()[2]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main(*sys.argv[1:])
