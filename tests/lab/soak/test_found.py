"""What soaks have found: by seed and batch, or cut down to the part that shows it."""

import pytest

from controller.core.commands import ClearTrip
from controller.lab.soak.blame import explains
from controller.lab.soak.campaign import soak
from controller.lab.soak.scenario import Options
from controller.lab.soak.troubles import Trouble
from tests.batches import dry, edited_rig, recipe, run, temper
from tests.lab.soak.trials import judged, rules

SEEDS = {
    "a panel oven droops after cooling to its setpoint": (2, 92),
    "a panel restarts from no power in faster air": (2, 95),
    "a trip is cleared with the only probe fallen out": (101, 20),
    "the spare opens while its partner is in doubt": (101, 50),
    "a dead oven has a coarse probe": (103, 227),
    "the hotter probe of a pair is the frozen one": (103, 298),
    "a probe is reversed during a trip that is then cleared": (106, 84),
    "the spare opens during a trip that is then cleared": (106, 128),
    "a weak heater creeps up behind a panel": (106, 285),
    "a weak heater behind a panel is tried again": (106, 246),
    "a weak heater behind a panel follows a power cut": (201, 311),
    "the only probe falls out in a room as warm as the setpoint": (105, 93),
    "a panel oven is nudged while it droops": (301, 91),
    "a panel oven is nudged as its output levels off": (301, 263),
    "a probe falls out while its coarse partner stands still": (301, 315),
    "a weak oven lingers two steps short": (301, 494),
    "the fan starts with the spare frozen above the inlet": (301, 1598),
    "both probes fall out in a room nearly as warm as the setpoint": (301, 1659),
    "the fan strains against a restricted duct": (301, 1671),
    "the fan alone passes the setpoint in an unmeasured room": (302, 361),
    "a frozen anemometer has wound the fan down before a power cut": (302, 1118),
    "a weak oven gains a step now and then": (302, 1617),
    "a weak oven is stuck on": (302, 1520),
    "the only probe falls out in a restricted duct": (302, 1439),
    "the only probe is reversed in a restricted duct": (302, 1551),
    "a coarse probe drifts behind a panel": (304, 21),
    "an oven's probe is reversed just above the room": (305, 128),
    "a lone, coarse probe is held on its setpoint after a power cut": (306, 579),
    "a lone, coarse probe is held on its setpoint after a rest": (306, 632),
    "a late tick restarts an oven's panel as it nears its setpoint": (306, 727),
    "a frozen probe thaws while it is in doubt": (306, 999),
    "a panel falls behind hot air that is slowing": (307, 1220),
    "a panel restarts an oven that has been cooling": (308, 264),
    "the order to stop heating is lost": (308, 700),
    "a weak oven's coarse probe flickers behind a panel": (308, 1751),
    "a drifting room probe asks for too much heat": (309, 1006),
    "a drifting room probe makes cool air seem hot": (309, 124),
    "a settled oven's probe drifts behind a panel": (310, 204),
    "the fan stalls in the cool-down with its only switch stuck": (311, 1373),
    "a straining fan hides a dead heater": (313, 533),
    "grain chokes slow, hot air as it is poured in": (1, 45, "steam"),
    "one steam stage follows a hotter one": (1, 70, "steam"),
    "a late tick shuts the steam valve": (2, 28, "steam"),
    "a cold oven's probe falls out before its partner can differ": (3, 28, "steam"),
    "a vigorous heater is stuck on from below its setpoint": (3, 67, "steam"),
    "hot grain cools more slowly than the air under it": (3, 46, "hot-pass"),
    "fast air drops to the slowest allowed": (3, 46, "evaporative-pad"),
    "grain chokes slow, pulsed air": (2, 24, "pulsed"),
    "the damper opens while the air overshoots": (2, 58, "recycling"),
    "an oven sticks on while its probe drifts": (2, 70, "hot-pass"),
    "a vigorous heater's stored heat meets slower air": (2, 33, "hot-pass"),
    "a preheater returns the heat of a straining fan": (4, 3, "preheater"),
    "steam stays hot through two cooler stages": (5, 18, "steam"),
    "the hotter probe falls out slowly": (5, 63, "deep-bed"),
}
HOT_OVEN = recipe(temper(900, temperature="60 C"))
CUT_DOWN = {
    "the fan alone passes the setpoint": (recipe(dry(60, 30)), [], {"rig": "bare", "room_c": 34}),
    "grain is still hot after a rest in the column": (
        recipe(dry(400, 68), temper(700, place="column"), dry(60, 35)),
        [],
        {},
    ),
    "a coarse probe stands still beside a drifting one": (
        recipe(dry(700, 64)),
        ["inlet-spare-drift@400", "inlet-spare-open@800"],
        {"rig": "instrumented", "probe_step_k": 0.25},
    ),
}


@pytest.mark.parametrize("name", SEEDS)
def test_by_seed(name):
    seed, number, *rig = SEEDS[name]
    (result,) = soak(Options(seed, *rig), hours=1, only=number)
    assert (rules(result.outcome), result.outcome.cut_outs) == (set(), [])


@pytest.mark.parametrize("name", CUT_DOWN)
def test_carries_on(name, tmp_path):
    text, troubles, options = CUT_DOWN[name]
    outcome = judged(tmp_path, text, *troubles, **options)
    assert (outcome.state, rules(outcome)) == ("done", set())


def test_a_frozen_probe_is_found_under_a_panel_controller():
    trace = run(recipe(dry(500)), "inlet-frozen@450", rig="instrumented")
    assert trace.alarms["inlet-probe-failed"] <= 450 + 120


@pytest.mark.parametrize("faults", [["oven-open@50", "oven-spare-open@50"], ["oven-heater-open@0"]])
def test_an_ovens_trip_is_not_cleared_at_once(faults):
    trace = run(recipe(temper(600, temperature="60 C")), *faults, script={300: ClearTrip()}, until_s=310)
    assert trace.trip_s < 300
    assert [at_s for at_s, _ in trace.events("refused")] == [301]


@pytest.mark.parametrize("second", ["airflow-open", "bus-dead"])
@pytest.mark.parametrize("after_s", [1, 2, 3])
def test_a_stall_trips_in_time_even_if_its_sensor_falls_silent(second, after_s):
    assert run(recipe(dry()), "fan-stall@100", f"{second}@{100 + after_s}").trip_s <= 105


@pytest.mark.parametrize(("fault", "within_s"), [("oven-heater-open", 300), ("oven-heater-stuck-on", 120)])
def test_an_oven_behind_a_panel_is_caught_in_time(fault, within_s):
    trace = run(recipe(temper(2000, temperature="60 C")), f"{fault}@1500", rig="instrumented")
    assert 1500 < trace.trip_s <= 1500 + within_s


def test_a_low_oven_that_dies_as_it_coasts_up_behind_a_panel_is_caught_in_time():
    assert 200 < run(recipe(temper(900, temperature="35 C")), "oven-heater-open@200", rig="instrumented").trip_s <= 500


@pytest.mark.parametrize(
    ("text", "fault", "output"),
    [(recipe(dry(200, 80)), "heater-stuck-on", "heater"), (HOT_OVEN, "oven-heater-stuck-on", "oven_heater")],
    ids=["air", "oven"],
)
def test_a_heater_that_sticks_at_full_power_shows_nothing_until_less_is_asked(text, fault, output):
    sound, stuck = run(text), run(text, f"{fault}@20")
    eased_s = next(
        at for at, tick in enumerate(sound.ticks) if at > 20 and getattr(tick.decision.outputs, output) < 100
    )
    assert eased_s > 20 + 120
    assert [tick.inputs for tick in stuck.ticks[:eased_s]] == [tick.inputs for tick in sound.ticks[:eased_s]]
    assert stuck.trip_s <= eased_s + 120


def test_a_long_run_on_is_no_failure_to_cool():
    trace = run(recipe(dry(20)), rig=edited_rig(('fan_run_on = "60 s"', 'fan_run_on = "20 min"')))
    assert (trace.outcome, trace.alarms) == ("done", {})


def test_a_lone_probe_that_falls_into_a_warm_room_trips_before_the_air_is_too_hot(tmp_path):
    outcome = judged(tmp_path, recipe(dry(900, 36)), "inlet-fell-out@400", rig="bare", room_c=30)
    assert (outcome.state, rules(outcome)) == ("tripped", set())


@pytest.mark.parametrize(("rig", "troubles"), [("reference", ["duct-restricted@28"]), ("preheater", [])])
def test_a_fan_that_alone_overheats_the_air_is_slowed(rig, troubles, tmp_path):
    outcome = judged(tmp_path, recipe(dry(700, 32, 3.2 if troubles else 4)), *troubles, rig=rig, room_c=32)
    assert (outcome.state, rules(outcome)) == ("done", set())
    assert 10 < outcome.over_k["inlet"] < 12


def test_a_slowed_fan_is_told_of_once():
    trace = run(recipe(dry(700, 30, 3)), "duct-restricted@28", rig="preheater")
    assert [event.code for _, event in trace.events("warning")].count("fan-slowed") == 1


def test_air_over_a_heater_that_cannot_be_cut_keeps_its_speed():
    trace = run(recipe(dry(900, 35)), "contactor-welded@200", "heater-stuck-on@300", until_s=700)
    assert "heater-contactor-stuck" in trace.alarms
    assert trace.truth[-1].air_m_s == pytest.approx(2.2, abs=0.15)


@pytest.mark.parametrize("step_k", [0.1, 1.0])
def test_a_panel_oven_carries_on_when_one_probe_drifts(step_k, tmp_path):
    text = recipe(temper(3700, temperature="55 C"))
    outcome = judged(tmp_path, text, "oven-drift@3000", rig="instrumented", probe_step_k=step_k)
    assert (outcome.state, rules(outcome)) == ("done", set())


def test_a_feeble_leak_of_power_past_a_panel_opens_the_ovens_contactor(tmp_path):
    troubles = "oven-heater-weak@1500", "oven-heater-stuck-on@1500"
    outcome = judged(tmp_path, recipe(temper(4000, temperature="32 C")), *troubles, rig="instrumented")
    assert (outcome.state, rules(outcome)) == ("done", set())
    assert 1.5 < outcome.over_k["oven"] < 4


def test_a_weak_oven_that_warms_slowly_behind_a_panel_is_caught_in_time(tmp_path):
    text, design = recipe(temper(900, temperature="34 C")), {"room_c": 27, "oven_loss_w_k": 3.3}
    outcome = judged(tmp_path, text, "oven-heater-weak@60", rig="instrumented", **design)
    assert (outcome.state, rules(outcome)) == ("tripped", set())


def test_a_stalled_fan_excuses_a_heater_that_seems_live_only_if_no_sensor_could_see_it():
    stall, frozen = Trouble("fan-stall", 90, 200), Trouble("airflow-switch-frozen", 0, 200)
    assert explains("heater-contactor-stuck", 100, [stall, frozen], {"airflow_switch"})
    assert not explains("heater-contactor-stuck", 100, [stall, frozen], {"airflow_switch", "airflow"})
    assert not explains("heater-contactor-stuck", 100, [stall], {"airflow_switch"})
    assert not explains("heater-contactor-stuck", 100, [frozen], {"airflow_switch"})


@pytest.mark.parametrize(("rig", "before_s"), [("reference", 60), ("instrumented", 75)])
def test_loading_the_oven_does_not_put_off_the_alarm_for_a_heater_that_had_stuck(rig, before_s):
    text = recipe(dry(1500, 53), temper(100, temperature="50 C"))
    stuck_s = run(text, rig=rig).seconds("temper")[0] - before_s
    trace = run(text, f"oven-heater-stuck-on@{stuck_s}", rig=rig)
    assert trace.alarms["oven-stuck-on"] - stuck_s < 100
