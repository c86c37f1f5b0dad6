"""Relay and analog output boards."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import ClassVar

from sim_plant.devices.emulator import BAD_VALUE, NO_SUCH_ADDRESS, UNKNOWN_FUNCTION, ModbusEmulator, Refusal, only

_ON, _OFF, _TOGGLE = 0xFF00, 0x0000, 0x5500
_DROP_OUT_S = 0.2


class _RelayBoard(ModbusEmulator):
    def power_on(self) -> None:
        self.closed = [False] * 8
        for n in range(8):
            self._switch(n, False)

    def _switch(self, n: int, closed: bool) -> None:
        self.closed[n] = closed
        self.terminals.drive(f"relay{n}", closed)


class WaveshareRelay(_RelayBoard):
    QUIRKS: ClassVar = {
        "pulse-not-restarted": "a pulse that is already running ignores the next",
        "pulse-drops-out": "a renewed pulse opens the relay for a moment",
        "pulse-never-ends": "a pulse closes the relay for good",
        "pulse-not-cancelled": '"off" does not end a running pulse',
    }

    def power_on(self) -> None:
        super().power_on()
        self._changes: dict[int, list[tuple[float, bool]]] = {}  # what each relay will do, and when

    def next_event_s(self) -> float:
        return min((changes[0][0] for changes in self._changes.values() if changes), default=inf)

    def catch_up(self) -> None:
        for n, changes in self._changes.items():
            while changes and changes[0][0] <= self.terminals.time_s + 1e-6:
                self._switch(n, changes.pop(0)[1])

    def image(self, function: int) -> Mapping[int, int]:
        settings = {0x2000: 1, 0x4000: self.device.address, 0x8000: 200}
        return only(function, {1: dict(enumerate(self.closed)), 3: settings})

    def write(self, function: int, address: int, words: Sequence[int]) -> None:
        if function != 5:
            raise Refusal(UNKNOWN_FUNCTION)
        kind, n = divmod(address, 0x100)
        if kind == 0 and (n < 8 or n == 0xFF):
            for each in range(8) if n == 0xFF else [n]:
                self._latch(each, words[0])
        elif kind in (2, 4) and n < 8:
            self._pulse(n, kind == 2, words[0])
        else:
            raise Refusal(NO_SUCH_ADDRESS)

    def _latch(self, n: int, word: int) -> None:
        if word not in (_ON, _OFF, _TOGGLE):
            raise Refusal(BAD_VALUE)
        if not (self._changes.get(n) and "pulse-not-cancelled" in self.quirks):
            self._changes[n] = []
            self._switch(n, not self.closed[n] if word == _TOGGLE else word == _ON)

    def _pulse(self, n: int, closed: bool, tenths: int) -> None:
        if tenths > 0x7FFF:
            raise Refusal(BAD_VALUE)
        now_s, is_renewal = self.terminals.time_s, bool(self._changes.get(n))
        if is_renewal and "pulse-not-restarted" in self.quirks:
            return
        drops_out = is_renewal and "pulse-drops-out" in self.quirks
        self._changes[n] = [(now_s + _DROP_OUT_S, closed)] if drops_out else []
        if "pulse-never-ends" not in self.quirks:
            self._changes[n].append((now_s + tenths / 10, not closed))
        self._switch(n, closed and not drops_out)


class WaveshareRelayD(WaveshareRelay):
    QUIRKS: ClassVar = {**WaveshareRelay.QUIRKS, "follows-inputs": "its relays were left linked to their inputs"}

    def image(self, function: int) -> Mapping[int, int]:
        if function == 2:
            return {n: bool(self.terminals.measure(f"input{n}")) for n in range(8)}
        modes = {0x1000 + n: int("follows-inputs" in self.quirks) for n in range(8)}
        return {**super().image(function), **(modes if function == 3 else {})}

    def write(self, function: int, address: int, words: Sequence[int]) -> None:
        if "follows-inputs" not in self.quirks:
            super().write(function, address, words)


class Adam4068(_RelayBoard):
    """Set up with `$AAX000120000`. Any request to it feeds the watchdog, which is the least helpful case."""

    QUIRKS: ClassVar = {
        "watchdog-off": "its watchdog was never set",
        "watchdog-slow": "its watchdog was set to 10 s",
        "watchdog-decimal": "it takes the watchdog's 0012 for 1.2 s, not 1.8 s",
        "watchdog-once": "its watchdog does not arm again after it has tripped",
    }

    def power_on(self) -> None:
        super().power_on()
        self._trips_at_s = inf
        self._tripped = False

    def next_event_s(self) -> float:
        return self._trips_at_s

    def catch_up(self) -> None:
        if self._trips_at_s <= self.terminals.time_s + 1e-6:
            self.power_on()
            self._tripped = True

    def image(self, function: int) -> Mapping[int, int]:
        self._feed()
        flags = {210: 0x4068, 211: 0x5000, 214: int("watchdog-off" not in self.quirks), 215: int(self._tripped)}
        return only(function, {1: dict(enumerate(self.closed, start=16)), 3: flags})

    def write(self, function: int, address: int, words: Sequence[int]) -> None:
        self._feed()
        if function != 5 or not 16 <= address < 24:
            raise Refusal(NO_SUCH_ADDRESS)
        if words[0] not in (_ON, _OFF):
            raise Refusal(BAD_VALUE)
        self._switch(address - 16, words[0] == _ON)

    def _feed(self) -> None:
        timeout_s = 10 if "watchdog-slow" in self.quirks else 1.2 if "watchdog-decimal" in self.quirks else 1.8
        if "watchdog-off" not in self.quirks and not (self._tripped and "watchdog-once" in self.quirks):
            self._trips_at_s = self.terminals.time_s + timeout_s


class WaveshareAnalog(ModbusEmulator):
    """It holds its values for ever."""

    TOP = 20000  # µA

    def power_on(self) -> None:
        self._words = [0] * 8
        self.write(16, 0, [0] * 8)

    def image(self, function: int) -> Mapping[int, int]:
        return only(function, {3: dict(enumerate(self._words)) | {0x4000: self.device.address, 0x8000: 100}})

    def write(self, function: int, address: int, words: Sequence[int]) -> None:
        if function not in (6, 16):
            raise Refusal(UNKNOWN_FUNCTION)
        if address + len(words) > 8:
            raise Refusal(NO_SUCH_ADDRESS)
        for n, word in enumerate(words, start=address):
            self._words[n] = min(word, self.TOP)
            self.terminals.drive(f"out{n}", self._words[n] / 1000)


class WaveshareAnalogB(WaveshareAnalog):
    TOP = 10000  # mV
