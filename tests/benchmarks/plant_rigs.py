"""The simulated plant's hot passes and steam beside published measurements, and what its fittings save."""

import time
from dataclasses import replace

from tests.sim_plant.rigs import DEEP_BED, HOT_PASS, STEADY, STEAM, hold, hot_pass, running, steaming

DEPTH_M, BULK_KG_M3 = 0.12, 600


def main():
    print("145 °C on 12 cm of paddy from 25 °C (Prachayawarakorn et al.)")
    load_kg = DEPTH_M * HOT_PASS.area_m2 * BULK_KG_M3
    for start_db, air_m_s, seconds, paper in ((27.9, 1.85, 90, "22.2 %db, 70"), (33.0, 2.8, 84, "25.3 %db, 77")):
        end = hot_pass(load_kg, start_db, air_m_s, seconds)[1][-1]
        ours = f"{end.moisture_db:.1f} %db, {end.grain_c:.0f} °C"
        print(f"  {start_db} %db, {air_m_s} m/s, {seconds} s: {ours} (measured {paper} °C)")

    print("Steam at 3 m/s on 1.06 kg at 42 %db (Taechapairoj et al. 2005: a peak of about 46 %db)")
    for steam_c, paper_min in ((150, 5), (160, 4.5), (180, 3.7)):
        truths = hold(steaming(steam_c), 3, 600)
        seconds, end = next(each for each in enumerate(truths, 1) if each[1].moisture_db <= 19)
        print(
            f"  {steam_c} °C: peak {max(truth.moisture_db for truth in truths):.1f} %db; 19 %db after "
            f"{seconds / 60:.1f} min (paper {paper_min}) at {end.grain_c:.0f} °C; "
            f"wall at least {min(truth.column_c for truth in truths):.1f} °C"
        )
    for room_c in (15, 25):
        truths = hold(running(replace(STEAM, room_c=room_c), place="bench", heater_setpoint=150), 3, 900)
        warm_s = next(truth.time_s for truth in truths if truth.column_c > 105)
        print(f"  150 °C air brings the wall to 105 °C in {warm_s / 60:.1f} min, in a {room_c} °C room")

    print("Heater after 20 min at 50 °C and 2.2 m/s")
    for label, design, outputs in (
        ("fresh air", STEADY, {}),
        ("75 % recycled", STEADY, {"recycle_damper": 75}),
        ("40 % preheater", replace(STEADY, preheater_effectiveness=0.4), {}),
    ):
        print(f"  {label}: {hold(running(design, heater_setpoint=50, **outputs), 2.2, 1200)[-1].heater_w:.0f} W")

    costs = []
    for plant in (running(heater_setpoint=45), running(DEEP_BED, 29, heater_setpoint=45)):
        start = time.process_time()
        plant.step(4 * 3600)
        costs.append(time.process_time() - start)
    end = plant.truth
    print(f"29 kg from 25 %db, 4 h at 45 °C and {end.air_m_s:.2f} m/s: {end.driest_db:.1f} to {end.wettest_db:.1f} %db")
    print(f"A step of the fixed bed costs {costs[1] / costs[0]:.1f} times the fluidized bed's")


if __name__ == "__main__":
    main()
