"""Picks the driver for each device on a bus."""

import time
from collections.abc import Callable

from drivers.driver import Driver
from drivers.modbus import Modbus
from drivers.modbus_device import ModbusDevice
from drivers.port import Port
from drivers.wiring import Wiring


def connect(wiring: Wiring, bus: str, clock: Callable[[], float] = time.monotonic) -> tuple[Port, dict[str, Driver]]:
    """The bus's port, not yet open, and a driver for each device that plays a role."""
    port = Port(wiring.buses[bus], wiring.gap_s(bus))
    used = [(device, bindings) for device in wiring.devices_on(bus) if (bindings := wiring.bindings_on(device.name))]
    link = Modbus(port, clock)
    return port, {device.name: ModbusDevice(device, bindings, link, clock) for device, bindings in used}
