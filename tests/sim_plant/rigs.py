"""The other rigs as designs, and the published passes run on them."""

from dataclasses import replace

from sim_plant.design import Design
from sim_plant.lot import NO_SPREAD
from sim_plant.plant import Plant

STEADY = Design(room_swing_k=0, probe_tolerance_k=0)
DEEP_BED = replace(STEADY, diameter_m=0.5, heater_w=2000, fan_w=150, full_fan_m_s=0.4, fixed_bed=True)
HOT_PASS = replace(STEADY, diameter_m=0.2, heater_w=12000)
STEAM = replace(STEADY, diameter_m=0.15, heater_w=13500)


def running(design=STEADY, load_kg=1.0, stated_db=25.0, place="column", **outputs):
    plant = Plant(design, spread=NO_SPREAD)
    plant.fill(load_kg, stated_db)
    plant.move(place)
    for role, value in ({"fan": 49, "heater_contactor": 1} | outputs).items():
        plant.drive(role, value)
    return plant


def hold(plant, air_m_s, seconds):
    """Each second's truth, with the fan trimmed to the velocity."""
    fan, truths = plant.sense("fan_speed"), []
    for _ in range(seconds):
        fan += 8 * (air_m_s - plant.truth.air_m_s) / plant.design.full_fan_m_s
        plant.drive("fan", fan)
        plant.step()
        truths.append(plant.truth)
    return truths


def hot_pass(load_kg, stated_db, air_m_s, seconds, air_c=145):
    plant = running(HOT_PASS, load_kg, stated_db, "bench", heater_setpoint=air_c)
    hold(plant, air_m_s, 300)
    plant.move("column")
    return plant, hold(plant, air_m_s, seconds)


def steaming(steam_c=150):
    """Soaked paddy goes into a column that air has warmed for six minutes, and the valve opens."""
    plant = running(STEAM, 1.06, 42, "bench", heater_setpoint=steam_c)
    hold(plant, 3, 360)
    plant.move("column")
    plant.drive("steam_valve", 1)
    return plant
