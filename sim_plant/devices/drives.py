"""Fan drives. Both run on when the bus goes quiet, as they do when they leave the factory."""

from collections.abc import Mapping, Sequence
from math import inf

from sim_plant.devices.emulator import NO_SUCH_ADDRESS, UNKNOWN_FUNCTION, ModbusEmulator, Refusal, only, signed


class _Drive(ModbusEmulator):
    fault = 0  # its own fault code. A test sets it through `trip`
    running = False

    def trip(self, code: int = 1) -> None:
        self.fault, self.running = code, False
        self.terminals.drive("command", 0.0)

    @property
    def _output_hz(self) -> float:
        return max(self.terminals.measure("speed", "fan_speed") or 0.0, 0.0) / 100 * self._top_hz

    @property
    def _top_hz(self) -> float:
        return self.device.options["max_frequency"]


class DeltaDrive(_Drive):
    def power_on(self) -> None:
        self._centihertz = 0
        self.trip(0)

    def image(self, function: int) -> Mapping[int, int]:
        output = round(100 * self._output_hz)
        state = (3 if self._centihertz else 2) if self.running else 1 if output else 0
        monitor = [self.fault, state | 0x0500, self._centihertz, output, 0]
        return only(function, {3: {0x2000: 0, 0x2001: self._centihertz} | dict(enumerate(monitor, start=0x2100))})

    def write(self, function: int, address: int, words: Sequence[int]) -> None:
        if function != 6:
            raise Refusal(UNKNOWN_FUNCTION)
        if address == 0x2000:
            if words[0] & 3:
                self.running = words[0] & 3 == 2 and words[0] & 0x30 != 0x20 and not self.fault  # reverse moves no air
        elif address == 0x2001:
            self._centihertz = min(words[0], round(100 * self._top_hz))
        elif address == 0x2002:
            self.fault = 0 if words[0] & 2 else self.fault
        elif address < 0x1000:
            self.eeprom_writes += 1
        else:
            raise Refusal(NO_SUCH_ADDRESS)
        self.terminals.drive("command", self._centihertz / self._top_hz if self.running else 0.0)


class AbbDrive(_Drive):
    """It starts only on a rising bit 0, at least 100 ms after it was made ready."""

    def power_on(self) -> None:
        self._control = self._reference = 0
        self._ready_at_s = inf
        self._switched_on = False
        self.trip(0)

    def image(self, function: int) -> Mapping[int, int]:
        ready = self._ready_at_s < inf
        status = ready | self._switched_on << 1 | self.running << 2 | bool(self.fault) << 3 | (not ready) << 6
        return only(function, {3: {0: self._control, 1: self._reference, 3: status, 102: round(10 * self._output_hz)}})

    def write(self, function: int, address: int, words: Sequence[int]) -> None:
        if function not in (6, 16):
            raise Refusal(UNKNOWN_FUNCTION)
        if address + len(words) > 2:
            raise Refusal(NO_SUCH_ADDRESS)
        for register, word in enumerate(words, start=address):
            if register == 0:
                self._obey(word)
            else:
                self._reference = word
        ramps_free = self.running and self._control & 0x60 == 0x60
        self.terminals.drive("command", max(signed(self._reference), 0) / 200 if ramps_free else 0.0)

    def _obey(self, word: int) -> None:
        now_s = self.terminals.time_s
        if word & 0x80:
            self.fault = 0
        if word & 6 != 6 or self.fault:
            self._ready_at_s, self._switched_on = inf, False
        elif not word & 1:
            self._ready_at_s, self._switched_on = min(self._ready_at_s, now_s + 0.1), False
        elif not self._control & 1:
            self._switched_on = now_s >= self._ready_at_s
        self._control = word
        self.running = self._switched_on and bool(word & 8)
