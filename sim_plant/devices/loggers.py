"""Thermocouple modules, recorders and transmitters that speak Modbus."""

from collections.abc import Mapping
from math import inf, nan
from typing import ClassVar

from sim_plant.devices.emulator import NO_SUCH_ADDRESS, ModbusEmulator, Refusal, clipped, float_at, only


class Adam4118(ModbusEmulator):
    QUIRKS: ClassVar = {
        "counts-32767": "1370 C is 32767 counts, whatever the rig file says",
        "counts-65535": "1370 C is 65535 counts, and other ranges count up from their bottom",
        "type-j": "its thermocouple inputs were left at type J",
    }

    def image(self, function: int) -> Mapping[int, int]:
        image = {210: 0x4118, 211: 0x5000, 220: 0xFF}
        for n in range(8):
            image[n], image[200 + n] = self._channel(f"ch{n}")
        return only(function, {3: image, 4: image})

    def _channel(self, name: str) -> tuple[int, int]:
        value, unit = self.terminals.measure(name), self.terminals.unit(name)
        if unit in ("mA", "mV"):
            top, code = (20, 0x06) if unit == "mA" else (50, 0x01)
            counts = 0x7FFF if value is None else clipped(value / top * 32767)
            return counts + 0x8000 * ("counts-65535" in self.quirks), code
        counts = 65535 if "counts-65535" in self.quirks else round(self.device.options["full_scale"])
        counts = 32767 if "counts-32767" in self.quirks else counts
        top, code = (760, 0x0E) if "type-j" in self.quirks else (1370, 0x0F)
        return 0xFFFF if value is None or value > top else clipped(value / top * counts, 0, counts), code


class M7018(ModbusEmulator):
    QUIRKS: ClassVar = {"engineering-format": "it was left reporting tenths of a degree"}

    def image(self, function: int) -> Mapping[int, int]:
        tenths = "engineering-format" in self.quirks
        values = [self.terminals.measure(f"ch{n}") for n in range(8)]
        per_degree = 10 if tenths else 32767 / 1372
        words = {n: 0x7FFF if value is None else clipped(value * per_degree) for n, value in enumerate(values)}
        flags = {128 + n: int(value is None) for n, value in enumerate(values)}
        return only(function, {1: {260: 0, 268: int(tenths), 269: 0}, 2: flags, 3: words, 4: words})


class Mw100(ModbusEmulator):
    QUIRKS: ClassVar = {"not-measuring": "its measurement was stopped"}

    def image(self, function: int) -> Mapping[int, int]:
        image = {8000: int("not-measuring" not in self.quirks)}
        for n in range(1, 61):
            address = 1000 + 2 * (n - 1)
            if self.terminals.unit(f"ch{n}") is None:
                image |= {address: 0x0002, address + 1: 0xFF80}  # skipped
            else:
                value = self.terminals.measure(f"ch{n}")
                image |= float_at(address, inf if value is None else value, low_first=True)
        return only(function, {4: image})

    def read(self, function: int, address: int, count: int) -> list[int]:
        if address < 2000 and (address % 2 or count % 2):
            raise Refusal(NO_SUCH_ADDRESS)
        return super().read(function, address, count)


class Gx(ModbusEmulator):
    def image(self, function: int) -> Mapping[int, int]:
        image: dict[int, int] = {}
        for module, n in ((module, n) for module in range(3) for n in range(1, 11)):
            name = f"ch0{module}{n:02}"
            value = self.terminals.measure(name)
            image |= float_at(1000 + 100 * module + 2 * (n - 1), value or 0.0, low_first=True)
            code = 1 if self.terminals.unit(name) is None else 4 if value is None else 0
            image[2500 + 50 * module + n - 1] = code | 0x0100  # the higher bits are other flags
        return only(function, {3: image})


class XyMd02(ModbusEmulator):
    def image(self, function: int) -> Mapping[int, int]:
        temperature_c = self.terminals.measure("temperature", "room")
        rh_percent = self.terminals.measure("humidity", "room_humidity")
        # It has no word for a fault. A sensor chip that returns zeros works out below both ranges.
        inputs = {1: -450 if temperature_c is None else round(10 * temperature_c), 2: round(10 * (rh_percent or 0))}
        return only(function, {3: {0x101: self.device.address, 0x102: 0, 0x103: 0, 0x104: 0}, 4: inputs})


class Vaisala(ModbusEmulator):
    def image(self, function: int) -> Mapping[int, int]:
        values = (self.terminals.measure("humidity", "exhaust_humidity"), self.terminals.measure("temperature", "room"))
        image = {0x0200: int(None not in values)} | float_at(0x1F01, -123.45, low_first=True)
        for address, value in zip((0, 2), values, strict=True):
            image |= float_at(address, nan if value is None else value, low_first=True)
        return only(function, {3: image})


class Sdm120(ModbusEmulator):
    MAX_REGISTERS = 80
    PHASES = 1

    def image(self, function: int) -> Mapping[int, int]:
        power_w = self.terminals.measure("power", "power")
        power_w = nan if power_w is None else power_w
        image = float_at(0x46, 50.0) | (float_at(0x34, power_w) if self.PHASES > 1 else {})
        for phase in range(self.PHASES):
            image |= float_at(2 * phase, 230.20001) | float_at(6 + 2 * phase, power_w / self.PHASES / 230.2)
            image |= float_at(0x0C + 2 * phase, power_w / self.PHASES)
        return only(function, {4: image})


class Sdm630(Sdm120):
    PHASES = 3
