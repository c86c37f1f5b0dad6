"""The simulated plant: its speed, how it dries and heats, and how hot the air gets after a fault."""

import time
from dataclasses import replace
from itertools import product

from models.material import packaged_material
from sim_plant.calibrate import rmse_percent
from sim_plant.design import Design
from sim_plant.faults import Fault
from sim_plant.lot import NO_SPREAD
from sim_plant.plant import Plant

STEADY = Design(room_swing_k=0, probe_tolerance_k=0)
TRIP_K = 6.0
CUT_S = 3


def settled(design, setpoint_c, air_m_s):
    """Twenty minutes under the panel controller, with the fan trimmed to the velocity."""
    plant = Plant(design, spread=NO_SPREAD)
    plant.move("column")
    plant.drive("heater_contactor", 1)
    plant.drive("heater_setpoint", setpoint_c)
    fan = 20 * air_m_s
    for second in range(1200):
        plant.drive("fan", fan)
        plant.step()
        if second > 10:
            fan += 2 * (air_m_s - plant.truth.air_m_s)
    return plant


def removed_db(material, rest_h):
    plant = settled(STEADY, 50, 2.2)
    plant.drive("oven_contactor", 1)
    plant.drive("oven_setpoint", 50)
    plant.fill(1, 17.65, packaged_material(material))
    for place, hours in (("column", 1), ("oven", rest_h), ("column", 0.5)):
        plant.move(place)
        plant.step(3600 * hours)
    return 17.65 - plant.truth.moisture_db


def worst_excess_k(design, setpoint_c, air_m_s, fault):
    """The contactor opens 3 s after the air stops, or 1 s after the probe reads 6 K high."""
    plant = settled(design, setpoint_c, air_m_s)
    if fault:
        plant.inject(replace(fault, at_s=plant.time_s))
    else:
        plant.drive("fan", 15)
    hottest_c, hot = 0.0, False
    for second in range(1500):
        if hot or (second == CUT_S and fault and fault.name == "fan-stall"):
            plant.drive("heater_contactor", 0)
        hot = plant.sense("inlet") > setpoint_c + TRIP_K
        parts = 10 if second < 40 else 1  # the last puff of air is over within a second
        for _ in range(parts):
            plant.step(1 / parts)
            hottest_c = max(hottest_c, plant.truth.inlet_c)
    return hottest_c - setpoint_c


def main():
    plant = settled(STEADY, 50, 2.2)
    roles = ("inlet", "inlet_spare", "bed", "exhaust", "oven", "airflow", "fan_speed", "pressure_drop")
    start = time.process_time()
    for _ in range(20000):
        plant.step()
        for role in roles:
            plant.sense(role)
    print(f"One step and {len(roles)} readings: {(time.process_time() - start) / 20000 * 1e6:.0f} µs")

    print(f"Average lot against the measured curves: RMSE {rmse_percent():.2f} points of moisture ratio")
    for name in ("rice-long", "rice-hashemi"):
        removed = ", ".join(f"{removed_db(name, hours):.2f}" for hours in (0, 1, 2, 3))
        print(f"{name}: points (db) removed by 60 + 30 min at 50 °C, with 0, 1, 2, 3 h of rest: {removed}")

    cool = replace(STEADY, room_c=15)
    truth = settled(cool, 60, 3.2).truth
    print(f"60 °C at 3.2 m/s in a 15 °C room: {truth.inlet_c:.1f} °C, with {truth.heater_w:.0f} W")

    cases = list(product((40, 60), (2.2, 3.2)))
    print("\nWorst air at the grain, in K over the setpoint, in a 15 °C room")
    print(f"{'':40}" + "".join(f"{f'{setpoint_c} °C {air_m_s}':>12}" for setpoint_c, air_m_s in cases))
    rows = [(name, cool, Fault(name, 0)) for name in ("fan-stall", "heater-stuck-on", "duct-restricted", "power-cut")]
    stall = Fault("fan-stall", 0)
    rows += [
        ("fan-stall, air back after 30 s", cool, Fault("fan-stall", 0, 30)),
        ("fan-stall, 10 s to coast down", replace(cool, fan_coast_s=10), stall),
        ("fan-stall, 80 % of stored heat soaks up", replace(cool, soak_share=0.8), stall),
        ("fan turned down to 15 %", cool, None),
    ]
    for label, design, fault in rows:
        print(f"{label:40}" + "".join(f"{worst_excess_k(design, *case, fault):12.1f}" for case in cases))


if __name__ == "__main__":
    main()
