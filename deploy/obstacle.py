"""Reads `dryerctl status --json`, and prints why the service must not be restarted. It prints nothing if it may be."""

import json
import sys


def obstacle(status: str) -> str:
    try:
        state = json.loads(status)
    except ValueError:
        return "it does not say what it is doing. If the dryer is idle, run: sudo systemctl stop dryerctl."
    if state["loop"]["stalled"]:
        return "its control loop has stalled. Look at the dryer."
    if state["busy"]:
        return f"it is busy ({state['headline']}). Try again when it is idle."
    if any(alarm["trip"] for alarm in state["alarms"]):
        return "it has tripped, and a restart would forget that. Clear the trip on the page."
    if state["interrupted"]:
        return "a run is waiting, which another version may not resume. Resume or dismiss it on the page."
    return ""


if __name__ == "__main__":
    print(obstacle(sys.stdin.read()))
