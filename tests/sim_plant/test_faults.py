from copy import deepcopy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.core.signals import INPUT_ROLES
from models.errors import ModelError
from sim_plant.design import Design
from sim_plant.faults import FAULTS, PROBES, Fault, parse_fault
from sim_plant.lot import NO_SPREAD
from sim_plant.plant import Plant

UNUSED = ("pulser", "damper", "pad", "steam", "boiler", "intake-fell-out", "intake-reversed")


@pytest.fixture(scope="module")
def settled():
    plant = Plant(Design(room_swing_k=0, probe_tolerance_k=0), spread=NO_SPREAD)
    plant.move("column")
    outputs = {"fan": 49, "heater": 37, "heater_contactor": 1, "oven_setpoint": 50, "oven_contactor": 1}
    for role, value in outputs.items():
        plant.drive(role, value)
    plant.step(1000)
    return plant


@pytest.fixture
def suffering(settled):
    """A copy of a plant that dries at 50 °C, with a fault from now on."""

    def start(name, duration_s=None):
        plant = deepcopy(settled)
        plant.inject(Fault(name, plant.time_s, duration_s))
        return plant

    return start


def readings(plant, role, count):
    values = []
    for _ in range(count):
        values.append(plant.sense(role))
        plant.step()
    return values


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("fan-stall@600", Fault("fan-stall", 600)),
        (" Fan_Stall @ 10 min + 30s ", Fault("fan-stall", 600, 30)),
        ("bus-dead@1.5h+.5", Fault("bus-dead", 5400, 0.5)),
        ("inlet-open@0", Fault("inlet-open", 0)),
    ],
)
def test_parsing(text, fault):
    assert parse_fault(text) == fault == parse_fault(str(fault))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fan-stal@600", 'Did you mean "fan-stall"'),
        ("zzz@600", "Choose from: fan-stall"),
        ("fan-stall", "fan-stall@600"),
        ("fan-stall@-5", "fan-stall@600"),
        ("fan-stall@5 weeks", "fan-stall@600"),
        ("fan-stall@5+0", "cannot last 0 s"),
        ("fan-stall@" + "9" * 500, "is not a fault"),
    ],
)
def test_bad_text_says_how_to_write_it(text, message):
    with pytest.raises(ModelError, match=message):
        parse_fault(text)


@pytest.mark.parametrize("dt_s", [1.0, 0.1])
def test_a_fault_starts_and_ends_on_time(dt_s):
    plant, times_s = Plant(faults=[Fault("bus-dead", 3, 2), Fault("bus-dead", 4, 2)]), []
    while plant.time_s < 9:
        plant.step(dt_s)
        if plant.active("bus-dead"):
            times_s.append(plant.time_s)
    assert (times_s[0], times_s[-1]) == (3, 6 - dt_s)


# test_rigs.py has the faults of parts that this rig does not use.
@pytest.mark.parametrize("name", [name for name in FAULTS if not name.startswith(UNUSED)])
def test_every_fault_shows_except_those_of_the_wires(settled, suffering, name):
    def story(plant):
        seen = []
        for second in range(40):
            if second == 25:
                for role in ("heater_contactor", "oven_contactor", "fan"):
                    plant.drive(role, 0)
            seen.append([plant.truth, *map(plant.sense, INPUT_ROLES)])
            plant.step()
        assert max(plant.balances()) < 1e-6
        return seen

    assert (story(suffering(name)) == story(deepcopy(settled))) == (name in ("bus-dead", "frame-lost"))


@pytest.mark.parametrize("name", ["fan-stall", "duct-blocked"])
def test_lost_air_stops_in_two_seconds_while_the_drive_shows_speed(suffering, name):
    plant = suffering(name, 30)
    plant.step(2)
    assert (plant.truth.air_m_s, plant.sense("airflow_switch"), plant.sense("fan_speed")) == (0, 0, 49)
    plant.step(40)
    assert plant.truth.air_m_s > 2


def test_a_restricted_duct_passes_less_air(suffering):
    plant = suffering("duct-restricted")
    plant.step(2)
    assert 1.2 < plant.truth.air_m_s < 1.5


@pytest.mark.parametrize(("prefix", "rated_w"), [("", 4000), ("oven-", 800)])
def test_heater_faults(suffering, prefix, rated_w):
    side = "oven" if prefix else "heater"

    def power_w(plant):
        return getattr(plant.truth, f"{side}_w")

    assert power_w(suffering(f"{prefix}heater-open")) == 0
    assert 0 < power_w(suffering(f"{prefix}heater-weak")) < rated_w / 8
    plant = suffering(f"{prefix}heater-stuck-on")
    assert power_w(plant) == rated_w
    plant.inject(Fault(f"{prefix}contactor-welded", plant.time_s, 5))
    plant.drive(f"{side}_contactor", 0)
    assert (power_w(plant), getattr(plant.truth, f"{side}_contactor")) == (rated_w, True)
    plant.step(5)
    assert power_w(plant) == 0


def test_an_open_contactor_cannot_weld():
    plant = Plant(faults=[Fault("contactor-welded", 0)])
    plant.step()
    assert not plant.truth.heater_contactor


@pytest.mark.parametrize("role", [role for role in PROBES if role not in ("room", "intake")])
def test_probe_faults(settled, suffering, role):
    def seen(kind, count):
        return readings(suffering(f"{role.replace('_', '-')}-{kind}"), role, count)

    healthy = readings(deepcopy(settled), role, 121)
    assert seen("open", 2) == [None, None]
    assert seen("frozen", 30) == healthy[:1] * 30
    assert seen("reversed", 1)[0] == pytest.approx(50 - healthy[0], abs=0.5)
    assert seen("fell-out", 21)[20] == pytest.approx(25 + 0.37 * (healthy[0] - 25), abs=0.4)
    assert seen("drift", 121)[120] == pytest.approx(healthy[120] - 1, abs=0.11)
    assert seen("spike", 5) == [pytest.approx(healthy[0] + 150), *healthy[1:5]]


def test_airflow_faults(suffering):
    assert suffering("airflow-open").sense("airflow") is None
    assert suffering("airflow-switch-open").sense("airflow_switch") == 0
    assert [value > 2 for value in readings(suffering("airflow-spike"), "airflow", 3)] == [False, True, True]
    for role in ("airflow", "airflow_switch"):
        plant = suffering(f"{role.replace('_', '-')}-frozen")
        plant.drive("fan", 0)
        assert min(readings(plant, role, 20)) >= 1


def test_a_spill_loses_grain_but_not_moisture(settled, suffering):
    truth = suffering("grain-spill").truth
    assert truth.mass_kg == pytest.approx(0.97 * settled.truth.mass_kg)
    assert truth.moisture_db == settled.truth.moisture_db


def test_after_a_power_cut_everything_stays_off_until_driven(suffering):
    plant = suffering("power-cut", 20)
    plant.drive("heater_contactor", 1)
    energy_kwh = plant.truth.energy_kwh
    plant.step(40)
    assert (plant.truth.energy_kwh, plant.truth.air_m_s, plant.truth.heater_contactor) == (energy_kwh, 0, False)
    plant.drive("fan", 50)
    plant.step(5)
    assert plant.truth.air_m_s > 1


@pytest.mark.parametrize(("setpoint_c", "fan"), [(40, 49), (60, 49), (60, 67)])
@pytest.mark.parametrize("name", ["fan-stall", "heater-stuck-on", "duct-restricted"])
def test_prompt_protection_can_keep_the_air_within_15_k(name, setpoint_c, fan):
    plant = Plant(Design(room_c=20), spread=NO_SPREAD)
    plant.move("column")
    for role, value in {"fan": fan, "heater_setpoint": setpoint_c, "heater_contactor": 1}.items():
        plant.drive(role, value)
    plant.step(500)
    plant.inject(Fault(name, plant.time_s))
    hottest_c = 0
    for tenth in range(600):
        if plant.sense("inlet") > setpoint_c + 6 or (name == "fan-stall" and tenth == 30):
            plant.drive("heater_contactor", 0)
        plant.step(0.1)
        hottest_c = max(hottest_c, plant.truth.inlet_c)
    assert setpoint_c + 1 < hottest_c < setpoint_c + 15


def test_without_protection_a_stuck_heater_cooks_the_grain(suffering):
    plant = suffering("heater-stuck-on")
    plant.step(400)
    assert plant.truth.grain_c > 80


@given(st.lists(st.tuples(st.sampled_from(list(FAULTS)), st.floats(0, 100), st.floats(0, 100)), max_size=6))
def test_any_faults_and_outputs_leave_the_plant_physical(settled, events):
    plant = deepcopy(settled)
    for name, fan, heater in events:
        plant.inject(Fault(name, plant.time_s, 30))
        plant.drive("fan", fan)
        plant.drive("heater", heater)
        plant.step(20)
    assert max(plant.balances()) < 1e-6
    assert 0 < plant.truth.surface_db < 30
    assert 10 < plant.truth.grain_c < plant.truth.element_c + 50
