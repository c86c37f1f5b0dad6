from dataclasses import replace
from statistics import mean, stdev

import pytest

from controller.core.signals import INPUT_ROLES, OUTPUT_ROLES
from models import air
from models.errors import ModelError
from sim_plant import grain, kernel, thermal, vapour
from sim_plant.design import Design
from sim_plant.lot import NO_SPREAD
from sim_plant.plant import Plant

STEADY = Design(room_swing_k=0, probe_tolerance_k=0)


def running(design=STEADY, place="column", **outputs):
    plant = Plant(design, spread=NO_SPREAD)
    plant.move(place)
    for role, value in ({"fan": 49, "heater_contactor": 1} | outputs).items():
        plant.drive(role, value)
    return plant


def short_batch(dt_s=1.0, design=STEADY):
    plant = running(design, heater_setpoint=55, oven_setpoint=55, oven_contactor=1)
    for place, fan in [("column", 49), ("bench", 0), ("oven", 0), ("column", 0), ("column", 20), ("column", 80)]:
        plant.move(place)
        plant.drive("fan", fan)
        plant.drive("heater_contactor", fan > 40)
        for _ in range(round(150 / dt_s)):
            plant.step(dt_s)
    return plant


@pytest.mark.parametrize(
    "design", [Design(), Design(0.05, 300, 100, 50, 2.0), Design(2.0, 4e5, 1e5, 2e4, 8.0), Design(0.02, 10, 0, 10, 0.1)]
)
def test_water_and_energy_balance_on_any_size_of_rig(design):
    plant = short_batch(design=design)
    assert plant.truth.moisture_db < 17.65
    assert max(plant.balances()) < 1e-6


def test_the_water_balance_sees_a_leak(monkeypatch):
    step = kernel.Kernel.step
    monkeypatch.setattr(kernel.Kernel, "step", lambda *arguments: 0.99 * step(*arguments))
    assert short_batch().balances().water > 1e-3


@pytest.mark.parametrize(("module", "name"), [(grain, "LATENT_J_KG"), (vapour, "AIR_J_KG_K")])
def test_the_energy_balance_sees_parts_that_disagree(monkeypatch, module, name):
    monkeypatch.setattr(module, name, 0.9 * getattr(module, name))
    assert short_batch().balances().energy > 1e-3


def test_the_energy_balance_sees_a_forgotten_store(monkeypatch):
    monkeypatch.setattr(thermal.Oven, "heat_j", 0.0)
    assert short_batch().balances().energy > 1e-3


def test_shorter_steps_give_the_same_batch():
    coarse, fine = short_batch(1.0).truth, short_batch(0.1).truth
    assert fine.time_s == coarse.time_s == 900
    assert fine.moisture_db == pytest.approx(coarse.moisture_db, abs=0.01)
    assert fine.grain_c == pytest.approx(coarse.grain_c, abs=0.1)
    assert fine.energy_kwh == pytest.approx(coarse.energy_kwh, rel=0.01)


@pytest.mark.parametrize(("temperature_c", "rh_percent"), [(5, 90), (25, 50), (60, 8), (80, 60)])
def test_the_quick_moist_air_agrees_with_psychrolib(temperature_c, rh_percent):
    humidity = air.humidity_ratio(temperature_c, rh_percent)
    assert vapour.rh_percent(temperature_c, humidity) == pytest.approx(rh_percent, rel=2e-3)
    moist_kg_m3 = vapour.dry_air_kg_m3(temperature_c, humidity) * (1 + humidity)
    assert moist_kg_m3 == pytest.approx(air.density_kg_m3(temperature_c, humidity), rel=1e-4)


def test_heating_the_published_airflow_takes_about_1700_w_with_the_blowers_share():
    plant = running(heater_setpoint=50)
    plant.step(1200)
    truth = plant.truth
    assert (truth.air_m_s, truth.inlet_c) == pytest.approx((2.2, 50), abs=0.05)
    assert truth.heater_w + 0.6 * truth.fan_w == pytest.approx(1750, rel=0.03)
    assert 0.3 < truth.inlet_c - truth.exhaust_c < 1.5


def test_it_reaches_60_c_at_the_higher_velocity_in_a_cool_room():
    plant = running(replace(STEADY, room_c=15), fan=67, heater=100)
    plant.step(900)
    assert plant.truth.air_m_s > 3.2
    assert plant.truth.inlet_c > 60


def test_the_elements_lag_by_about_50_s():
    plant = running(heater=40)
    plant.step(50)
    early_k = plant.truth.element_c - 25
    plant.step(600)
    assert early_k / (plant.truth.element_c - 25) == pytest.approx(0.63, abs=0.04)


def test_the_fan_ramps_and_warms_the_air():
    plant = running(fan=50)
    plant.step(2)
    assert (plant.sense("fan_speed"), plant.sense("airflow_switch")) == (25, 1)
    plant.step(600)
    assert plant.sense("fan_speed") == 50
    assert 2 < plant.truth.inlet_c - 25 < 6


def test_pressure_drop_rises_until_the_bed_fluidizes_then_stays_at_its_weight():
    plant, truths = running(), []
    for fan in range(10, 101, 2):
        plant.drive("fan", fan)
        plant.step(2)
        truths.append(plant.truth)
    fixed = [truth for truth in truths if not truth.fluidized]
    drops_pa = [truth.pressure_drop_pa for truth in fixed]
    assert drops_pa == sorted(drops_pa)
    assert drops_pa[0] < 50 < 300 < drops_pa[-1] < 346
    assert 1.5 < fixed[-1].air_m_s < 1.6
    assert [truth.pressure_drop_pa for truth in truths[len(fixed) :]] == pytest.approx([346] * (46 - len(fixed)), abs=1)
    plant.move("bench")
    plant.step()
    assert plant.truth.pressure_drop_pa == 0


def test_no_heat_flows_through_an_open_contactor():
    plant = running(heater=100, heater_contactor=0, oven_setpoint=60, fan=0)
    plant.step(60)
    assert (plant.truth.energy_kwh, plant.truth.element_c, plant.truth.oven_c) == (0, 25, 25)


def test_a_panel_controller_heats_until_it_is_stopped_even_without_air():
    plant = running(heater_setpoint=60, fan=0)
    plant.step(60)
    assert plant.truth.heater_w == 4000
    assert plant.truth.element_c > 200
    plant.drive("heater_setpoint", None)
    assert plant.truth.heater_w == 0


def test_the_oven_warms_in_a_quarter_of_an_hour_and_sealed_grain_follows():
    plant = running(place="oven", oven_setpoint=60, oven_contactor=1)
    plant.step(600)
    assert plant.truth.oven_c < 59
    plant.step(300)
    assert plant.truth.oven_c == pytest.approx(60, abs=1.5)
    assert 30 < plant.truth.grain_c < 50
    plant.step(4500)
    assert (plant.truth.oven_c, plant.truth.grain_c) == pytest.approx((60, 60), abs=0.6)


def test_every_role_of_the_controller_is_wired():
    plant = Plant()
    for role in OUTPUT_ROLES:
        plant.drive(role, 1)
    plant.step()
    assert all(isinstance(plant.sense(role), float) for role in INPUT_ROLES)
    assert plant.truth.tempering_timer


def test_each_input_reads_its_own_quantity():
    plant = running(heater=40, oven_heater=100, oven_contactor=1)
    plant.step(300)
    truth = plant.truth
    expected = {
        "inlet": truth.inlet_c,
        "inlet_spare": truth.inlet_c,
        "bed": truth.grain_c,
        "exhaust": truth.exhaust_c,
        "oven": truth.oven_c,
        "oven_spare": truth.oven_c,
        "room": 25,
        "room_humidity": 50,
        "airflow": truth.air_m_s,
        "airflow_switch": 1,
        "fan_speed": 49,
        "pressure_drop": truth.pressure_drop_pa,
        "power": truth.heater_w + truth.oven_w + truth.fan_w,
    }
    assert {role: plant.sense(role) for role in expected} == pytest.approx(expected, rel=0.04)
    assert plant.sense("exhaust_humidity") == pytest.approx(14, abs=3)
    assert plant.sense("mass") == pytest.approx(0, abs=0.2)


def test_thermocouples_have_offset_noise_quantisation_and_lag():
    offsets_k = []
    for seed in range(20):
        plant, readings = Plant(Design(room_swing_k=0), seed, spread=NO_SPREAD), []
        for _ in range(60):
            plant.step()
            readings.append(plant.sense("inlet"))
        assert 0.03 < stdev(readings) < 0.12
        assert readings == [round(reading, 1) for reading in readings]
        offsets_k.append(mean(readings) - 25)
    assert -1.03 < min(offsets_k) < -0.5 < 0.5 < max(offsets_k) < 1.03

    plant = running(heater=100)
    plant.step(15)
    earlier_c = plant.truth.inlet_c
    plant.step(3)
    assert plant.truth.inlet_c - 1 > plant.sense("inlet") == pytest.approx(earlier_c, abs=0.6)


def test_reading_changes_nothing():
    watched, unwatched = Plant(seed=5), Plant(seed=5)
    for _ in range(300):
        watched.step()
        unwatched.step()
        assert [watched.sense(role) for role in INPUT_ROLES] == [watched.sense(role) for role in INPUT_ROLES]
    assert [watched.sense(role) for role in INPUT_ROLES] == [unwatched.sense(role) for role in INPUT_ROLES]


@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        ("drive", ("blower", 1)),
        ("drive", ("fan", float("nan"))),
        ("sense", ("colour",)),
        ("move", ("floor",)),
        ("step", (-1,)),
        ("step", (float("nan"),)),
        ("active", ("fan-stal",)),
    ],
)
def test_misuse_is_refused(method, arguments):
    with pytest.raises(ModelError):
        getattr(Plant(), method)(*arguments)
