"""Panel temperature controllers. None of them stops when the bus goes quiet."""

import struct
from collections.abc import Mapping, Sequence
from math import inf
from typing import ClassVar

from sim_plant.devices.emulator import (
    BAD_VALUE,
    CANNOT,
    NO_SUCH_ADDRESS,
    UNKNOWN_FUNCTION,
    ModbusEmulator,
    Refusal,
    float_at,
    only,
    signed,
)


class OmronE5cc(ModbusEmulator):
    QUIRKS: ClassVar = {"whole-degrees": "its input type has no decimal place"}
    MAX_REGISTERS = 106
    _stored = (0, False, False)  # in EEPROM: the setpoint, whether it runs, and whether it takes writes

    def power_on(self) -> None:
        self._setpoint, self._running, self._writable = self._stored
        self._in_ram = False
        self._places = 0 if "whole-degrees" in self.quirks else 1
        self._apply()

    def image(self, function: int) -> Mapping[int, int]:
        probe_c = self.terminals.panel_c()
        value = round((1320 if probe_c is None else probe_c) * 10**self._places)
        status = (probe_c is None) << 6 | self._in_ram << 20 | (not self._running) << 24 | self._writable << 25
        output = round(10 * self.terminals.panel_percent())
        image = {0x2000: value, 0x2001: status, 0x2103: self._setpoint, 0x2407: status >> 16, 0x2410: self._places}
        for address, number in ((0, value), (2, status), (8, output), (0x106, self._setpoint), (0x420, self._places)):
            image |= {address: number >> 16, address + 1: number}
        return only(function, {3: image | {0x2002: self._setpoint, 0x2004: output}})

    def write(self, function: int, address: int, words: Sequence[int]) -> None:
        is_command = function == 6 and address == 0
        if is_command and words[0] in (0x0000, 0x0001):
            self._writable = bool(words[0])
        elif not self._writable:
            raise Refusal(CANNOT)
        elif is_command and words[0] in (0x0400, 0x0401):
            self._in_ram = bool(words[0] & 1)
        elif is_command and words[0] in (0x0100, 0x0101):
            self._running = not words[0] & 1
        elif is_command:
            raise Refusal(BAD_VALUE)
        elif (address, len(words)) in ((0x2103, 1), (0x106, 2)):
            self._setpoint = signed(words[-1])
        else:
            raise Refusal(NO_SUCH_ADDRESS)
        if not self._in_ram:
            self._stored = (self._setpoint, self._running, self._writable)
            self.eeprom_writes += 1
        self._apply()

    def _apply(self) -> None:
        self.terminals.drive("setpoint", self._setpoint / 10**self._places if self._running else None)


class DeltaDtb(ModbusEmulator):
    QUIRKS: ClassVar = {"fahrenheit": "it was left in Fahrenheit"}
    MAX_REGISTERS = 8
    _setpoint = 0
    _running = _writable = False

    def power_on(self) -> None:
        degrees = self._setpoint / 10
        setpoint_c = (degrees - 32) / 1.8 if "fahrenheit" in self.quirks else degrees
        self.terminals.drive("setpoint", setpoint_c if self._running else None)

    def image(self, function: int) -> Mapping[int, int]:
        probe_c, celsius = self.terminals.panel_c(), "fahrenheit" not in self.quirks
        value = 0x8003 if probe_c is None else round(10 * (probe_c if celsius else 1.8 * probe_c + 32))
        bits = {0x0810: self._writable, 0x0811: celsius, 0x0812: True, 0x0813: False, 0x0814: self._running}
        words = {0x1000: value, 0x1001: self._setpoint, 0x1005: 0, 0x1012: round(10 * self.terminals.panel_percent())}
        return only(function, {2: bits, 3: words})

    def write(self, function: int, address: int, words: Sequence[int]) -> None:
        if function not in (5, 6):
            raise Refusal(UNKNOWN_FUNCTION)
        if (function, address) == (5, 0x0810):
            self._writable = words[0] == 0xFF00
        elif not self._writable:
            raise Refusal(CANNOT)
        elif (function, address) == (5, 0x0814):
            self._running = words[0] == 0xFF00
        elif (function, address) == (6, 0x1001):
            self._setpoint = signed(words[0])
        else:
            raise Refusal(NO_SUCH_ADDRESS)
        self.eeprom_writes += 1
        self.power_on()  # it keeps everything, so this only applies it


class Eurotherm3200(ModbusEmulator):
    QUIRKS: ClassVar = {"remote-never-times-out": "it keeps the remote setpoint for ever"}
    _local_c = 0.0
    _remote_selected = False

    def power_on(self) -> None:
        self._remote_c, self._fails_at_s = 0.0, inf
        self._remote_failed = True
        self._apply()

    def next_event_s(self) -> float:
        return self._fails_at_s

    def catch_up(self) -> None:
        if self._fails_at_s <= self.terminals.time_s + 1e-6:
            self._fails_at_s, self._remote_failed = inf, True
            self._apply()

    def image(self, function: int) -> Mapping[int, int]:
        probe_c = self.terminals.panel_c()
        image = {75: (probe_c is None) << 5 | self._remote_failed << 14, 276: int(self._remote_selected)}
        shown_c, percent = 1372.0 if probe_c is None else probe_c, self.terminals.panel_percent()
        for address, value in {
            1: shown_c,
            2: self._local_c,
            4: percent,
            5: self._working_c,
            26: self._remote_c,
        }.items():
            image |= {address: round(value)} | float_at(0x8000 + 2 * address, value)
        return only(function, {3: image, 4: image})

    def write(self, function: int, address: int, words: Sequence[int]) -> None:
        if function not in (6, 16):
            raise Refusal(UNKNOWN_FUNCTION)
        value: float = signed(words[0])
        if address >= 0x8000 and len(words) == 2:
            address, value = (address - 0x8000) // 2, struct.unpack(">f", struct.pack(">HH", *words))[0]
        if address == 26:
            self._remote_c, self._remote_failed = value, False
            self._fails_at_s = inf if "remote-never-times-out" in self.quirks else self.terminals.time_s + 5
        elif address == 276:
            self._remote_selected = bool(value)
        elif address in (2, 24, 25):
            self._local_c = value
        else:
            raise Refusal(NO_SUCH_ADDRESS)
        self.eeprom_writes += address != 26
        self._apply()

    @property
    def _working_c(self) -> float:
        return self._remote_c if self._remote_selected and not self._remote_failed else self._local_c

    def _apply(self) -> None:
        self.terminals.drive("setpoint", self._working_c)
