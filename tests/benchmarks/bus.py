"""How long a tick's exchanges take on each example rig, with and without emulated wire time. Run it as a script."""

import time

from controller.runtime.rig import load_rig, packaged_rig_names
from drivers.station import Station
from sim_plant.devices.emulation import Emulation
from sim_plant.plant import Plant


def tick_times_s(wiring, ticks, **settings):
    """Both contactors are held, and the heaters and the fan change at every tick."""
    plant, times_s = Plant(), []
    with Emulation(wiring, plant, **settings) as emulation, Station(emulation.wiring, lambda: plant.time_s) as station:
        for tick in range(ticks):
            outputs = dict.fromkeys(("heater", "fan", "heater_setpoint", "oven_setpoint"), 50 + tick % 2)
            outputs |= {"heater_contactor": True, "oven_contactor": True, "oven_heater": 100}
            began = time.perf_counter()
            station.write(outputs)
            station.wait(10)
            station.scan()
            station.wait(10)
            station.readings()
            times_s.append(time.perf_counter() - began)
            emulation.step()
        assert not any(health.failed for health in station.health().values())
    return sorted(times_s)


def main():
    print("rig           estimate  wire: median  longest   no wire time: pty    TCP")
    for name in packaged_rig_names():
        wiring = load_rig(name).wiring
        wired = tick_times_s(wiring, 12, wire_time=True)
        pty_ms, tcp_ms = (1000 * tick_times_s(wiring, 500, transport=each)[250] for each in ("pty", "tcp"))
        estimate_s = max(wiring.scan_time_s().values())
        print(f"{name:13} {estimate_s:6.2f} s {wired[6]:11.2f} s {wired[-1]:6.2f} s {pty_ms:16.1f} ms {tcp_ms:4.1f} ms")


if __name__ == "__main__":
    main()
