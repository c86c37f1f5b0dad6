"""Each line of the protection table, judged on the plant's own truth."""

from pathlib import Path

import pytest

from controller.core import commands as cmd
from controller.core.alarms import CATALOGUE
from controller.core.signals import Reading
from controller.core.tick import Controller, Inputs
from tests.batches import batch, dry, edited_rig, recipe, run, temper

AT_S = 400
RIGS = ["reference", "bare", "instrumented"]
PROBE_FAULTS = ["inlet-open", "inlet-frozen", "inlet-reversed", "inlet-fell-out"]
BATCH = recipe(dry(900))
OVEN_BATCH = recipe(dry(60), temper(3000))


@pytest.mark.parametrize("rig", RIGS)
@pytest.mark.parametrize(
    ("fault", "within_s", "codes"),
    [
        ("fan-stall", 5, {"airflow-lost"}),
        ("duct-blocked", 5, {"airflow-lost"}),
        ("bus-dead", 10, {"bus-dead"}),
        ("heater-stuck-on", 120, {"heater-stuck-on", "inlet-over-temperature"}),
        ("heater-open", 300, {"heater-not-heating"}),
        ("heater-weak", 300, {"heater-not-heating"}),
    ],
)
def test_trips_in_time_and_stays_tripped(rig, fault, within_s, codes):
    trace = run(BATCH, f"{fault}@{AT_S}+{within_s + 20}", rig=rig, until_s=AT_S + within_s + 100)
    assert AT_S < trace.trip_s <= AT_S + within_s
    assert trace.events("trip")[0][1].code in codes
    assert trace.outcome == "tripped"
    assert not any(truth.heater_contactor for truth in trace.truth[int(trace.trip_s) :])


def test_a_dead_bus_lets_the_lease_run_out():
    assert run(BATCH, f"bus-dead@{AT_S}").last_heat_s() < AT_S + 3


@pytest.mark.parametrize("script", [{}, {AT_S - 1: cmd.Stop()}], ids=["stuck heater", "stop"])
def test_the_fan_runs_on_until_the_heater_is_cool(script):
    trace = run(recipe(dry(900, 60)), f"heater-stuck-on@{AT_S}", script=script)
    after = trace.truth[int(trace.last_heat_s()) :]
    assert len(after) >= 60
    assert min(truth.air_m_s for truth in after) > 2
    assert after[-1].inlet_c < after[-1].room_c + 20
    assert trace.ticks[-1].decision.outputs.fan == 0


@pytest.mark.parametrize(("air_c", "air_m_s"), [(40, 2.2), (60, 3.2)])
@pytest.mark.parametrize("at_s", [0, 25, 250])
@pytest.mark.parametrize("fault", ["fan-stall", "bus-dead", "heater-stuck-on", *PROBE_FAULTS])
def test_no_single_fault_takes_the_air_15_degrees_past_its_setpoint(fault, at_s, air_c, air_m_s):
    trace = run(recipe(dry(300, air_c, air_m_s)), f"{fault}@{at_s}", seed=at_s)
    assert trace.alarms
    assert max(truth.inlet_c for truth in trace.truth) <= air_c + 15


@pytest.mark.parametrize("fault", ["fan-stall", "airflow-open"])
def test_no_heat_ever_without_proven_airflow(fault):
    trace = run(BATCH, f"{fault}@0")
    assert trace.outcome == "tripped"
    assert not any(truth.heater_contactor for truth in trace.truth)


def test_a_bridged_airflow_switch_proves_nothing():
    controller = Controller(batch(BATCH, "bare").setup)
    readings = dict.fromkeys(controller.setup.equipment.roles, Reading(0.0))
    readings |= dict.fromkeys(["inlet", "bed", "exhaust"], Reading(22.0)) | {"airflow_switch": Reading(1.0)}
    decisions = [controller.tick(Inputs(second, readings)) for second in range(120)]
    assert not any(decision.outputs.heater_contactor for decision in decisions)
    assert [event.code for decision in decisions for event in decision.events] == ["airflow-sensor-stuck"]


@pytest.mark.parametrize("fault", [*PROBE_FAULTS, "inlet-spare-frozen", "inlet-spare-reversed"])
def test_carries_on_with_the_good_probe(fault):
    trace = run(BATCH, f"{fault}@{AT_S}")
    ((at_s, alarm),) = [each for each in trace.events("warning") if each[1].code == "inlet-probe-failed"]
    assert trace.outcome == "done"
    assert at_s <= AT_S + 120
    assert ("(inlet_spare " in alarm.text) == ("spare" in fault)
    assert max(abs(trace.truth[second].inlet_c - 50) for second in trace.seconds("dry")) < 4


@pytest.mark.parametrize("fault", PROBE_FAULTS)
def test_trips_when_the_only_probe_fails(fault):
    trace = run(BATCH, f"{fault}@{AT_S}", rig="bare")
    assert AT_S < trace.trip_s <= AT_S + 300
    assert max(truth.inlet_c for truth in trace.truth) < 58


def test_trips_when_both_probes_fail():
    trace = run(BATCH, f"inlet-open@{AT_S}", f"inlet-spare-open@{AT_S + 50}")
    assert trace.alarms["inlet-lost"] <= AT_S + 55


@pytest.mark.parametrize("rig", RIGS)
def test_one_bad_sample_or_lost_frame_trips_nothing(rig):
    kinds = [
        "inlet-spike",
        "frame-lost",
        "airflow-spike",
        "bed-spike",
        "oven-spike",
        "inlet-open",
        "airflow-switch-open",
    ]
    faults = [f"{kind}@{at_s + 10 * index}+1" for index, kind in enumerate(kinds) for at_s in (0, AT_S)]
    trace = run(BATCH, *faults, rig=rig)
    assert (trace.outcome, trace.alarms) == ("done", {})
    assert all(trace.truth[second].heater_contactor for second in trace.seconds("dry"))


@pytest.mark.parametrize(
    ("fault", "within_s", "code"),
    [("oven-heater-stuck-on", 120, "oven-stuck-on"), ("oven-heater-open", 300, "oven-not-heating")],
)
def test_the_oven_is_protected_too(fault, within_s, code):
    trace = run(OVEN_BATCH, f"{fault}@2000")
    assert 2000 < trace.alarms[code] <= 2000 + within_s
    assert not trace.truth[-1].oven_contactor
    assert max(truth.oven_c for truth in trace.truth) < 58


@pytest.mark.parametrize("fault", ["oven-open", "oven-frozen", "oven-fell-out", "oven-reversed"])
def test_the_oven_trips_when_its_only_probe_fails(fault):
    trace = run(OVEN_BATCH, f"{fault}@1500", rig=edited_rig(('oven_spare = "logger.ch5"', "")))
    assert trace.outcome == "tripped"
    assert max(truth.oven_c for truth in trace.truth) < 65


def test_a_welded_contactor_keeps_the_fan_on_and_calls_for_the_mains_switch():
    trace = run(BATCH, "contactor-welded@0", f"heater-stuck-on@{AT_S}")
    assert "MAINS" in trace.events("trip")[-1][1].text
    assert trace.truth[-1].air_m_s > 2


def test_a_trip_is_cleared_only_once_its_cause_is_gone():
    script = {450: cmd.ClearTrip(), 460: cmd.Resume(), 700: cmd.ClearTrip()}
    trace = run(BATCH, f"fan-stall@{AT_S}+100", script=script, until_s=800)
    assert [at_s for at_s, _ in trace.events("refused")] == [451]
    assert not any(truth.heater_contactor for truth in trace.truth[AT_S + 5 : 701])
    assert trace.outcome == "done"
    assert len(trace.seconds("dry")) == pytest.approx(900, abs=12)


def test_a_power_cut_counts_as_a_rest_and_not_as_drying():
    trace = run(BATCH, "power-cut@600+1h")
    before, after = trace.ticks[599], trace.ticks[4200]
    gradients = [tick.decision.status.centre_db - tick.decision.status.surface_db for tick in (before, after)]
    assert not after.decision.outputs.heater_contactor
    assert after.stage_s == before.stage_s
    assert after.decision.status.moisture_db == pytest.approx(before.decision.status.moisture_db, abs=0.01)
    assert gradients[1] < 0.7 * gradients[0]
    assert (trace.outcome, list(trace.alarms)) == ("done", ["power-cut"])


def test_an_air_temperature_out_of_reach_ends_the_wait():
    trace = run(recipe(dry(600, 69, 3.4)), seed=0)  # in a cold room
    assert trace.alarms["heater-not-heating"] < 420


def test_every_alarm_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "safety.md").read_text()
    assert [code for code in CATALOGUE if f"`{code}`" not in manual] == []
