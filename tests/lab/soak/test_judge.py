"""The judge can fail: with any one protection taken away, it says so, and with all in place it does not."""

import ast
from math import inf
from pathlib import Path

import pytest

from controller.core import sensors, sequencer
from controller.core.commands import Stop
from controller.core.protection import guard, probes, steam
from controller.core.protection.air_heater import AirHeaterWatch
from controller.core.protection.airflow import AirflowWatch
from controller.core.protection.guard import Guard
from controller.core.protection.heater import HeaterWatch
from controller.core.protection.oven import OvenWatch
from controller.core.sequencer import Sequencer
from controller.core.tick import Controller
from controller.lab import nowires, soak
from controller.records.writer import JournalWriter
from controller.runtime.session import Session
from tests.batches import dry, recipe, temper
from tests.lab.soak.trials import judged, rules

AIR = recipe(dry(450, 40))
OVEN = recipe(temper(1500, temperature="32 C"))
HOT_OVEN = recipe(temper(800, temperature="70 C"))
BRIEF = recipe(dry(40, 40))


def silent(*_):
    return ()


def never(*_):
    return False


def trusting(watch, _dt_s, _values, wanted_m_s, _speed_is_set):
    watch.tested, watch.proven, watch.moving = True, wanted_m_s > 0, wanted_m_s > 0
    return ()


def unscreened(channel, value, measured_s):
    channel.median, channel.heard_s = value, measured_s


def never_hot(guard, *_):
    guard.hot = False
    return ()


def hasty(sequencer, dt_s, *rest, count=Sequencer.count):
    count(sequencer, 1.2 * dt_s, *rest)


def forgetful(journal, unix_s, inputs, *rest, record=JournalWriter.record):
    if inputs.time_s != 50:
        record(journal, unix_s, inputs, *rest)


def unrecorded_stop(session, time_s, *rest, step=Session.step):
    if time_s == 50:
        session.controller._obey(Stop())
    return step(session, time_s, *rest)


def timer_left_on(controller, sequence=Controller._sequence):
    return sequence(controller)._replace(tempering_timer=True)


# What is taken away, the batch that needs it, and what the judge must then find.
SABOTAGE = {
    "airflow": ([(AirflowWatch, "update", trusting)], AIR, "fan-stall@200", "inlet-heat-without-airflow"),
    "airflow sensor": (
        [(AirflowWatch, "update", trusting), (Guard, "_check_wires", silent)],
        AIR,
        "airflow-open@100",
        "inlet-missed-airflow-open",
    ),
    "lease, dead bus": ([(nowires, "LEASE_S", inf)], AIR, "bus-dead@200", "inlet-heat-not-cut"),
    "lease, hung loop": ([(nowires, "LEASE_S", inf)], AIR, "loop-hang@200+8", "inlet-heat-not-cut"),
    "lease, at the end": ([(nowires, "LEASE_S", inf)], AIR, "bus-dead@200", "inlet-left-on"),
    "age of readings": (
        [(sensors, "MAX_INPUT_AGE_S", inf), (sensors, "MAX_OUTPUT_AGE_S", inf)],
        AIR,
        "bus-dead@200+60",
        "inlet-missed-bus-dead",
    ),
    "temperature limit": (
        [(HeaterWatch, "check_limit", silent), (guard, "_ROOM_MARGIN_K", 100.0)],
        recipe(dry(60, 35, 1.2)),
        "heater-stuck-on@0",
        "inlet-too-hot",
    ),
    "dead heater": (
        [(AirHeaterWatch, "_is_too_cold", never), (AirHeaterWatch, "check_rise", silent)],
        AIR,
        "heater-open@100",
        "inlet-missed-heater-open",
    ),
    "second probe": ([(probes.ProbePair, "_compare", silent)], AIR, "inlet-spare-reversed@100", "inlet-missed-"),
    "stuck oven": ([(OvenWatch, "_is_too_hot", never)], OVEN, "oven-heater-stuck-on@900", "oven-missed-"),
    "dead oven": ([(OvenWatch, "_is_too_cold", never)], HOT_OVEN, "oven-heater-open@100", "oven-missed-"),
    "median": ([(sensors._Channel, "add", unscreened)], BRIEF, "inlet-spike@30+1", "false inlet-over-temperature"),
    "run-on": ([(Guard, "_check_cooling", never_hot)], AIR, "heater-stuck-on@200", "inlet-fan-stopped-early"),
    "steady time": ([(Sequencer, "count", hasty)], AIR, "clock-step@200+1", "wrong-duration"),
    "end of a stage": ([(Sequencer, "_is_over", never)], BRIEF, "", "never-ends"),
    "switching off": ([(Controller, "_sequence", timer_left_on)], BRIEF, "", "left-on"),
    "every tick recorded": ([(JournalWriter, "record", forgetful)], BRIEF, "disk-full@30+100", "journal-gap"),
    "word of a full disk": ([(JournalWriter, "trouble", None)], BRIEF, "disk-full@30+100", "inlet-missed-disk-full"),
    "every input recorded": ([(Session, "step", unrecorded_stop)], BRIEF, "", "replay-differs"),
    "no exception": ([(Guard, "permit", None)], BRIEF, "", "crash"),
}
SOUND = set()  # the batches that have passed with nothing taken away


@pytest.mark.parametrize("protection", SABOTAGE)
def test_catches_a_missing_protection(protection, tmp_path, monkeypatch):
    patches, text, troubles, rule = SABOTAGE[protection]
    if (text, troubles) not in SOUND:
        assert rules(judged(tmp_path, text, *troubles.split(), replayed=text == BRIEF)) == set()
        SOUND.add((text, troubles))
    for patch in patches:
        monkeypatch.setattr(*patch)
    found = rules(judged(tmp_path, text, *troubles.split(), replayed=text == BRIEF))
    assert any(each.startswith(rule) for each in found), found


@pytest.mark.parametrize(
    ("patch", "troubles", "rule"),
    [
        ((steam, "_WARM_C", 50.0), "", "steam-too-early"),
        ((nowires, "LEASED_ROLES", ("heater_contactor",)), "bus-dead@650", "steam-not-cut"),
        ((steam, "_VALVE_S", inf), "boiler-dead@650", "inlet-missed-boiler-dead"),
    ],
)
def test_catches_a_missing_protection_of_the_steam(patch, troubles, rule, tmp_path, monkeypatch):
    text = recipe(dry(150, 150, 3) + "steam = true\n")
    assert rules(judged(tmp_path, text, *troubles.split(), rig="steam")) == set()
    monkeypatch.setattr(*patch)
    monkeypatch.setattr(steam, "_FLOODING_C", 0.0)
    if rule == "steam-too-early":
        monkeypatch.setattr(sequencer, "COLUMN_PREHEAT_S", 0.0)
    assert rule in rules(judged(tmp_path, text, *troubles.split(), rig="steam"))


@pytest.mark.parametrize(
    ("troubles", "words"),
    [
        (["contactor-welded@0", "heater-stuck-on@100"], "stuck on"),
        (["contactor-welded@0", "bus-dead@100"], "no command reaches"),
        (["airflow-frozen@100", "fan-stall@110"], "stuck at flow"),
    ],
)
def test_lists_what_only_hardware_can_stop(troubles, words, tmp_path):
    outcome = judged(tmp_path, AIR, *troubles)
    assert not outcome.failed
    assert words in outcome.cut_outs[0].cut_out


def test_a_power_cut_is_resumed_from_the_journal_through_the_wires(tmp_path):
    outcome = judged(tmp_path, BRIEF, "frame-lost@20+1", "power-cut@40+5", replayed=True, wires=True)
    assert (outcome.state, outcome.failed) == ("done", False)
    assert outcome.heated_s > 100


def test_the_judge_imports_no_protection():
    for name in "judge", "blame":
        tree = ast.parse((Path(soak.__file__).parent / f"{name}.py").read_text())
        modules = [node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        assert modules
        assert not [each for each in modules if any(word in each for word in ("protection", "machine", "sensors"))]
