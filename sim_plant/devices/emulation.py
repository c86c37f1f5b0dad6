"""Serves every device of a rig, wired to the simulated plant."""

import asyncio
import tempfile
import threading
from collections.abc import Collection, Coroutine, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from math import floor, inf
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from drivers.errors import WiringError
from drivers.wiring import Bus, Wiring
from sim_plant.devices.catalog import emulator_for
from sim_plant.devices.emulator import Emulator, ModbusEmulator, TextEmulator
from sim_plant.devices.instruments import Max31855
from sim_plant.devices.line import Line
from sim_plant.devices.listeners import Send, modbus_listener, text_listener
from sim_plant.devices.terminals import Terminals
from sim_plant.plant import Plant

T = TypeVar("T")
_CONTACTORS = ("heater_contactor", "oven_contactor")
_IIO_FOLDER = "iio:device0"


class Emulation:
    """`quirks` gives, by device name, the ways in which it departs from the usual: see each emulator's QUIRKS."""

    def __init__(
        self,
        wiring: Wiring,
        plant: Plant,
        transport: Literal["pty", "tcp"] | None = None,
        wire_time: bool = False,
        quirks: Mapping[str, Collection[str]] | None = None,
    ) -> None:
        self.plant = plant
        self.lock = threading.RLock()
        self.devices: dict[str, Emulator] = {}
        self.lines: dict[str, Line] = {}
        self.wiring = wiring  # once open, it points at the emulated buses
        self._transport, self._wire_time = transport, wire_time
        self._lost_in_second = -1
        self._had_power = True
        self._cleanup = ExitStack()
        quirks = quirks or {}
        for name in quirks.keys() - wiring.devices.keys():
            raise WiringError(f'there is no device "{name}". Choose from: {", ".join(wiring.devices)}.')
        for name, device in wiring.devices.items():
            kind, wanted = emulator_for(device), frozenset(quirks.get(name, ()))
            for quirk in wanted - kind.QUIRKS.keys():
                raise WiringError(f'{device.model} has no quirk "{quirk}". It has: {", ".join(kind.QUIRKS) or "none"}.')
            self.devices[name] = kind(device, Terminals(wiring, name, plant), wanted)
        self._bridge_missing_contactors()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dryerctl-")))
            self._loop = asyncio.new_event_loop()
            thread = threading.Thread(target=self._loop.run_forever, name="emulated devices", daemon=True)
            thread.start()
            stack.callback(self._stop, thread)
            buses = {name: self._serve(bus) for name, bus in self.wiring.buses.items()}
            self.wiring = replace(self.wiring, buses=buses)
            self._publish()
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def bus_tables(self) -> dict[str, dict[str, Any]]:
        """For each bus, the rig file's table that reaches it."""
        return {
            name: {"protocol": bus.protocol}
            | ({"host": bus.host} if bus.host else {})
            | {"port": bus.port, "baud": bus.baud, "timeout": f"{bus.timeout_s} s"}
            | ({} if bus.gap_s is None else {"gap": f"{bus.gap_s} s"})
            for name, bus in self.wiring.buses.items()
        }

    def step(self, dt_s: float = 1.0) -> None:
        """Advance the plant, stopping at each moment when a pulse or a watchdog runs out."""
        with self.lock:
            end_s = self.plant.time_s + dt_s
            while self.plant.time_s < end_s - 1e-6:
                event_s = min((device.next_event_s() for device in self.devices.values()), default=inf)
                self.plant.step(max(min(event_s, end_s) - self.plant.time_s, 1e-6))
                has_power = not self.plant.active("power-cut")
                for device in self.devices.values():
                    device.catch_up() if has_power == self._had_power else device.power_on()
                self._had_power = has_power
                self._bridge_missing_contactors()
            self._publish()

    def unplug(self, bus: str) -> None:
        self._run(self.lines[bus].close())

    def plug_in(self, bus: str) -> None:
        line, settings = self.lines[bus], self.wiring.buses[bus]
        if settings.host:
            self._run(line.serve_tcp(int(settings.port)))
        else:
            self._run(line.serve_pty(Path(str(settings.port))))

    def _serve(self, bus: Bus) -> Bus:
        path = self._folder / bus.name
        if bus.protocol == "iio":
            (path / _IIO_FOLDER).mkdir(parents=True)
            return replace(bus, port=str(path))
        over_tcp = self._transport == "tcp" if self._transport else bool(bus.host)
        protocol = bus.protocol
        if self._transport and protocol != "serial":
            protocol = "tcp" if over_tcp else "rtu" if protocol == "tcp" else protocol
        listen = partial(self._listener, bus.name, protocol)
        line = self.lines[bus.name] = Line(listen, self._carries, bus.byte_s if self._wire_time else 0.0)
        # A pseudo-terminal takes no parity, and needs no silence between frames.
        served = Bus(bus.name, protocol, str(path), baud=bus.baud, timeout_s=bus.timeout_s)
        served = replace(served, gap_s=bus.gap_s if self._wire_time else 0.0)
        if over_tcp:
            return replace(served, host="127.0.0.1", port=self._run(line.serve_tcp()))
        self._run(line.serve_pty(path))
        return served

    def _listener(self, bus: str, protocol: str, send: Send) -> Send:
        devices = [each for each in self.devices.values() if each.device.bus == bus]
        if protocol == "serial":
            return text_listener([each for each in devices if isinstance(each, TextEmulator)], self.lock, send)
        return modbus_listener(
            protocol, [each for each in devices if isinstance(each, ModbusEmulator)], self.lock, send
        )

    def _is_dead(self) -> bool:
        return self.plant.active("bus-dead") or self.plant.active("power-cut")

    def _carries(self) -> bool:
        """Whether a request that is sent now arrives."""
        with self.lock:
            if self.plant.active("frame-lost") and self._lost_in_second != floor(self.plant.time_s):
                self._lost_in_second = floor(self.plant.time_s)
                return False
            return not self._is_dead()

    def _publish(self) -> None:
        for device in self.devices.values():
            if isinstance(device, Max31855):
                device.publish(self._folder / device.device.bus / _IIO_FOLDER, device.answers and not self._is_dead())

    def _bridge_missing_contactors(self) -> None:
        for role in _CONTACTORS:
            if role not in self.wiring.bindings:
                self.plant.drive(role, True)

    def _run(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def _stop(self, thread: threading.Thread) -> None:
        for bus in self.lines:
            self.unplug(bus)
        self._loop.call_soon_threadsafe(self._loop.stop)
        thread.join()
        self._loop.close()
