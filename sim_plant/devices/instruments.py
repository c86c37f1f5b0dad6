"""Instruments with a protocol of their own."""

import re
from pathlib import Path
from typing import ClassVar

from sim_plant.devices.emulator import Emulator, TextEmulator, clipped


class AdamAscii(TextEmulator):
    QUIRKS: ClassVar = {"type-j": "its inputs were left at type J", "percent-format": "it reports percent of range"}
    END = b"\r"
    MODEL, OPEN, BELOW, ABOVE, LOWEST_C = "4118", "+888888", "-0000", "+9999", 0

    def answer(self, command: bytes) -> bytes:
        checked = bool(self.device.options["checksum"])
        if checked:
            command, given = command[:-2], command[-2:]
            if given != b"%02X" % (sum(command) % 256):
                return b""
        address = f"{self.device.address:02X}"
        match = re.fullmatch(rf"([#$]){address}(\w*)", command.decode("latin-1"))
        if match is None:
            return b""
        self.requests += 1
        fields = [self._field(f"ch{n}") for n in range(8)]
        faults = sum(1 << n for n in range(8) if self._is_open(f"ch{n}"))
        code = "0E" if "type-j" in self.quirks else "0F"
        replies = {
            "#": ">" + "".join(fields),
            **{f"#{n}": f">{field}" for n, field in enumerate(fields)},
            "$2": f"!{address}{code}06{0x40 * checked | ('percent-format' in self.quirks):02X}",
            "$M": f"!{address}{self.MODEL}",
            **({"$B": f"!{address}{faults:02X}"} if self.MODEL == "4018P" else {}),
        }
        if self.MODEL != "7018":
            ranges = ("06" if self.terminals.unit(f"ch{n}") == "mA" else code for n in range(8))
            replies |= {f"$8C{n}": f"!{address}C{n}R{each}" for n, each in enumerate(ranges)}
        reply = replies.get(match[1] + match[2], f"?{address}").encode()
        return reply + (b"%02X" % (sum(reply) % 256) if checked else b"") + self.END

    def _is_open(self, name: str) -> bool:
        return self.terminals.measure(name) is None

    def _field(self, name: str) -> str:
        value = self.terminals.measure(name)
        if value is None:
            return self.OPEN
        if self.terminals.unit(name) == "mA":
            return self.ABOVE if value > 20 else f"{value:+07.3f}"
        if "percent-format" in self.quirks:
            return f"{value / 13.7:+07.2f}"
        if "type-j" in self.quirks:
            return f"{value * 0.79:+07.2f}"
        return self.BELOW if value < self.LOWEST_C else self.ABOVE if value > 1370 else f"{value:+07.1f}"


class Adam4018Ascii(AdamAscii):
    """What an open wire reads is not documented, so here it floats at a believable value, and only $AAB tells."""

    MODEL, OPEN = "4018P", "+0031.4"


class I7018(AdamAscii):
    MODEL, OPEN, BELOW, ABOVE, LOWEST_C = "7018", "+9999.9", "-9999.9", "+9999.9", -270


class Center309(TextEmulator):
    QUIRKS: ClassVar = {
        "fahrenheit": "it shows Fahrenheit",
        "hold": "its HOLD key was pressed",
        "auto-off": "it will switch itself off",
    }
    END = b""

    def answer(self, command: bytes) -> bytes:
        if command != b"A":
            return b""
        self.requests += 1
        celsius, frame = "fahrenheit" not in self.quirks, bytearray(45)
        frame[0], frame[44] = 0x02, 0x03
        frame[1], frame[2] = celsius << 7 | ("hold" in self.quirks) << 5, ("auto-off" in self.quirks) << 7
        for n in range(4):
            value = self.terminals.measure(f"t{n + 1}")
            shown = 0.0 if value is None else value if celsius else 1.8 * value + 32
            is_whole = value is None or abs(shown) >= 200
            frame[7 + 2 * n : 9 + 2 * n] = clipped(shown if is_whole else 10 * shown).to_bytes(2, signed=True)
            frame[39] |= (value is None) << n
            frame[43] |= is_whole << n
        return bytes(frame)


class Tc4(TextEmulator):
    END = b"\n"

    def power_on(self) -> None:
        self._ports, self._celsius = "1200", False

    def answer(self, command: bytes) -> bytes:
        self.requests += 1
        match re.split(r"[,; =]", command.decode("latin-1").strip().upper()):
            case ["CHAN", ports] if re.fullmatch("[0-4]{4}", ports):
                self._ports = ports
                return f"# Active channels set to {ports}\r\n".encode()
            case ["UNITS", unit]:
                self._celsius = unit == "C"
            case ["READ"]:
                values = [self.terminals.measure("ambient", "room")]
                values += [self.terminals.measure(f"t{port}") for port in self._ports if port != "0"]
                degrees = [16000.0 if value is None else value for value in values]
                fields = [f"{value if self._celsius else 1.8 * value + 32:.2f}" for value in degrees]
                return ",".join([*fields, "0", "0"]).encode() + b"\r\n"
        return b""


class _Balance(TextEmulator):
    QUIRKS: ClassVar = {"unstable": "its reading never settles", "ounces": "it shows ounces"}

    def answer(self, command: bytes) -> bytes:
        self.requests += 1
        mass_g = self.terminals.measure("mass", "mass")
        unit, size_g = ("oz", 28.349523125) if "ounces" in self.quirks else ("g", 1.0)
        shown = None if mass_g is None else mass_g / size_g
        return self._line(command.decode("latin-1"), shown, unit, "unstable" not in self.quirks).encode() + self.END

    def _line(self, command: str, shown: float | None, unit: str, is_stable: bool) -> str:
        raise NotImplementedError


class Ohaus(_Balance):
    def _line(self, command: str, shown: float | None, unit: str, is_stable: bool) -> str:
        if command != "IP":
            return "ES"
        return "Err 8.3" if shown is None else f"{shown:11.2f} {unit:>5} {' ' if is_stable else '?'}  G"


class Mettler(_Balance):
    def _line(self, command: str, shown: float | None, unit: str, is_stable: bool) -> str:
        if command != "SI":
            return "ES"
        return "S +" if shown is None else f"S {'S' if is_stable else 'D'} {shown:10.2f} {unit}"


class AAndD(_Balance):
    def _line(self, command: str, shown: float | None, unit: str, is_stable: bool) -> str:
        if command not in ("Q", "SI"):
            return "EC,E01"
        return "OL,+9999999E+19" if shown is None else f"{'ST' if is_stable else 'US'},{shown:+09.2f}{unit:>3}"


class Max31855(Emulator):
    """Its files in sysfs. A plain file cannot fail to be read, so during a fault the raw file is taken away."""

    NAME, SCALE, AMBIENT_SCALE = "maxim_thermocouple", 250.0, 62.5

    def publish(self, folder: Path, is_reachable: bool) -> None:
        for name, text in self._files().items():
            if text is None or not is_reachable:
                (folder / name).unlink(missing_ok=True)
            else:
                (folder / "new").write_text(f"{text}\n")
                (folder / "new").replace(folder / name)

    def _files(self) -> dict[str, object]:
        probe_c, ambient_c = self.terminals.measure("temperature"), self.terminals.measure("ambient", "room")
        return {
            "name": self.NAME,
            "in_temp_scale": self.SCALE,
            "in_temp_raw": None if probe_c is None else round(1000 * probe_c / self.SCALE),
            "in_temp_ambient_scale": self.AMBIENT_SCALE,
            "in_temp_ambient_raw": None if ambient_c is None else round(1000 * ambient_c / self.AMBIENT_SCALE),
        }


class Max31856(Max31855):
    QUIRKS: ClassVar = {"type-j": "it was set up for type J"}
    NAME, SCALE, AMBIENT_SCALE = "max31856", 7.8125, 15.625

    def _files(self) -> dict[str, object]:
        return super()._files() | {
            "fault_oc": int(self.terminals.measure("temperature") is None),
            "fault_ovuv": 0,
            "in_temp_thermocouple_type": "J" if "type-j" in self.quirks else "K",
        }
