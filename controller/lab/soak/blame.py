"""Which trips a fault is a fair reason for, and which faults together are beyond any software."""

from collections.abc import Collection, Sequence
from itertools import pairwise

from controller.lab.soak.troubles import Trouble, probe_of
from controller.runtime.rig import Rig

_AFTERMATH_S = {"inlet": 300.0, "oven": 1200.0}
_THREE_SAMPLES_S = 4.0  # with room for a lost frame
_NO_AIR = {"fan-stall", "duct-blocked", "pulser-jammed-shut"}
_AIR = _NO_AIR | {"duct-restricted", "pulser-jammed-open"}
_SUPPLY = {"damper-stuck", "pad-dry", "boiler-dead", "steam-valve-stuck"}  # these change the air that is heated
_SILENCE = {"bus-dead", "loop-hang"}
_AIRFLOW_SENSORS = {"airflow-open", "airflow-frozen", "airflow-spike", "airflow-switch-open", "airflow-switch-frozen"}
_HEATER = {"heater-stuck-on", "heater-open", "heater-weak"}
_OVEN = {f"oven-{name}" for name in _HEATER}
# "inlet" and "oven" stand for the failure of all of that heater's probes. One of a pair is no reason to trip.
_REASONS = {
    "airflow-lost": _AIR | _AIRFLOW_SENSORS | {"bus-dead"},
    "airflow-sensor-lost": {"airflow-open", "bus-dead"},
    "airflow-sensor-stuck": {"airflow-frozen", "airflow-switch-frozen"},
    "bus-dead": {"bus-dead", "frame-lost"},
    "output-lost": {"bus-dead"},
    "loop-stalled": {"loop-hang"},
    "not-cooling": {"inlet", "inlet-frozen", "inlet-spare-frozen", "contactor-welded"} | _SUPPLY | _AIR,
    "inlet-lost": {"inlet", "bus-dead", "heater-open", "heater-weak"},
    "inlet-over-temperature": _AIR
    | _HEATER
    | {"inlet", "airflow-frozen", "bed-frozen", "exhaust-frozen"}
    | {"inlet-spike", "inlet-spare-spike", "bed-spike", "exhaust-spike"}
    | _SUPPLY,
    "heater-stuck-on": _AIR | _HEATER | _SUPPLY | {"inlet", "airflow-frozen"},
    "heater-not-heating": _AIR | _HEATER | _SUPPLY | {"inlet", "airflow-frozen", "bus-dead"},
    "heater-contactor-stuck": {"contactor-welded", "inlet", "inlet-spike", "inlet-spare-spike", "no-air-unseen"},
    "oven-lost": {"oven", "bus-dead", "oven-heater-open", "oven-heater-weak"},
    "oven-over-temperature": {"oven-heater-stuck-on", "oven", "oven-spike", "oven-spare-spike"},
    "oven-stuck-on": {"oven-heater-stuck-on", "oven"},
    "oven-not-heating": _OVEN | {"oven"},
    "oven-contactor-stuck": {"oven-contactor-welded", "oven", "oven-spike", "oven-spare-spike"},
    "column-too-cold": {"column", "column-spike", "bus-dead"},
    "steam-lost": {"boiler-dead", "steam-switch-open", "steam-switch-frozen"},
    "steam-valve-stuck": {"steam-valve-stuck", "steam-switch-frozen"},
}


def explains(code: str, now_s: float, history: Sequence[Trouble], roles: Collection[str]) -> bool:
    """A glitch counts only if it is the second of its kind within three samples."""
    since_s = now_s - _AFTERMATH_S["oven" if code.startswith("oven") else "inlet"]
    recent = sorted(trouble for trouble in history if trouble.end_s >= since_s)
    causes = {trouble.name for trouble in recent if not trouble.name.endswith(("-spike", "frame-lost"))}
    causes |= {a.name for a, b in pairwise(recent) if a.name == b.name and b.start_s - a.start_s <= _THREE_SAMPLES_S}
    causes |= {part for part in ("inlet", "oven", "column") if _all_probes_failed(part, history, roles)}
    if _air_stopped_unseen(causes, roles):
        causes.add("no-air-unseen")
    return not causes.isdisjoint(_REASONS.get(code, ()))


def cut_out_case(rule: str, history: Sequence[Trouble], rig: Rig) -> str | None:
    """Why only hardware could have kept this rule, if that is so."""
    part, roles, names = rule.partition("-")[0], rig.equipment.roles, {trouble.name for trouble in history}
    if "steam-valve-stuck" in names and part in ("steam", "inlet") and "-missed-" not in rule:
        return "the steam valve cannot shut"
    if part not in _AFTERMATH_S:
        return None
    prefix, heater = ("oven-", "oven") if part == "oven" else ("", "heater")
    contactor = f"{heater}_contactor"
    if "-missed-" not in rule:
        if f"{prefix}contactor-welded" in names or contactor not in roles:
            if f"{prefix}heater-stuck-on" in names:
                return f"the {heater}'s power stage is stuck on, and its contactor cannot open"
            if names & _SILENCE:
                return f"the {heater}'s contactor cannot open, and no command reaches its power stage"
        if contactor in rig.unprotected and names & _SILENCE:
            return f"the {heater}'s contactor has no lease, and no command reaches it"
    if part == "inlet" and _air_stopped_unseen(names, roles):
        return "the air stops while its sensor is stuck at flow"
    if _all_probes_failed(part, history, roles):
        if names & {f"{part}-drift", f"{part}-spare-drift"}:
            return f"an {part} probe drifts, with no sound one left to check it"
        if f"{prefix}heater-stuck-on" in names:
            return f"the {heater}'s power stage is stuck on, with no sound {part} probe left to see it"
    return None


def _air_stopped_unseen(names: Collection[str], roles: Collection[str]) -> bool:
    sensors = [role.replace("_", "-") for role in ("airflow", "airflow_switch") if role in roles]
    return not _NO_AIR.isdisjoint(names) and all(f"{sensor}-frozen" in names for sensor in sensors)


def _all_probes_failed(part: str, history: Sequence[Trouble], roles: Collection[str]) -> bool:
    failed = {probe_of(trouble.name) for trouble in history if not trouble.name.endswith("-spike")}
    return part in roles and all(role in failed for role in (part, f"{part}_spare") if role in roles)
