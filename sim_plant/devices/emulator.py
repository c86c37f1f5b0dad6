"""What all emulated devices share."""

import struct
from collections.abc import Mapping, Sequence, Set
from math import inf
from typing import ClassVar

from drivers.wiring import Device
from sim_plant.devices.terminals import Terminals

UNKNOWN_FUNCTION, NO_SUCH_ADDRESS, BAD_VALUE, CANNOT = 1, 2, 3, 4


class Refusal(Exception):
    """A Modbus exception reply, with its code."""


class Emulator:
    QUIRKS: ClassVar[Mapping[str, str]] = {}  # the ways in which a real one may differ, where its manual is silent

    def __init__(self, device: Device, terminals: Terminals, quirks: Set[str]) -> None:
        self.device, self.terminals, self.quirks = device, terminals, quirks
        self.answers = True  # False is a broken cable: it carries on, but hears nothing
        self.requests = 0
        self.eeprom_writes = 0
        self.power_on()

    def power_on(self) -> None:
        """Lose whatever a power cut loses."""

    def next_event_s(self) -> float:
        """The plant's time at which it will next act by itself."""
        return inf

    def catch_up(self) -> None:
        """Do whatever has fallen due."""


class ModbusEmulator(Emulator):
    MAX_REGISTERS = 125

    def image(self, function: int) -> Mapping[int, int]:
        """Everything that this function can read, by address."""
        raise Refusal(UNKNOWN_FUNCTION)

    def read(self, function: int, address: int, count: int) -> list[int]:
        image = self.image(function)
        if function in (3, 4) and count > self.MAX_REGISTERS:
            raise Refusal(BAD_VALUE)
        if any(address + index not in image for index in range(count)):
            raise Refusal(NO_SUCH_ADDRESS)
        return [image[address + index] & 0xFFFF for index in range(count)]

    def write(self, function: int, address: int, words: Sequence[int]) -> None:
        raise Refusal(UNKNOWN_FUNCTION)


class TextEmulator(Emulator):
    END = b"\r\n"

    def answer(self, command: bytes) -> bytes:
        """The reply to one command, which comes without its line end."""
        raise NotImplementedError


def only(function: int, images: Mapping[int, Mapping[int, int]]) -> Mapping[int, int]:
    if function not in images:
        raise Refusal(UNKNOWN_FUNCTION)
    return images[function]


def float_at(address: int, value: float, low_first: bool = False) -> dict[int, int]:
    high, low = struct.unpack(">HH", struct.pack(">f", value))
    return {address: low, address + 1: high} if low_first else {address: high, address + 1: low}


def signed(word: int) -> int:
    return word - 0x10000 if word & 0x8000 else word


def clipped(number: float, low: int = -0x8000, high: int = 0x7FFF) -> int:
    return min(max(round(number), low), high)
