"""The ASCII commands of Advantech's ADAM and ICP DAS's DCON modules."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from math import inf

from drivers.driver import SETTINGS_EVERY_S, ReadOnly, Sample, within_limits
from drivers.errors import ExchangeError, RefusedError
from drivers.port import Port
from drivers.profile import Channel
from drivers.wiring import Binding, Device

_VALUES_BYTES, _SHORT_BYTES = 60, 12
_FORMS = {"C": r"[-+]\d{4}\.\d", "mA": r"[-+]\d\d\.\d{3}"}
_SENTINELS = {"+888888": "open", "+9999": "over range", "-0000": "under range"}


def checksum(text: str) -> str:
    """
    >>> checksum("#05")
    '88'
    """
    return f"{sum(text.encode('latin-1')) % 256:02X}"


def ask(port: Port, command: str, form: str, checked: bool, skip_strays: bool = False) -> re.Match[str]:
    """Send a command, and match the reply against `form`."""
    request = (command + (checksum(command) if checked else "") + "\r").encode()
    heard = ""
    for received in port.ask(request, _VALUES_BYTES if command[0] == "#" else _SHORT_BYTES):
        heard = received.removeprefix(request).decode("latin-1")
        *lines, rest = heard.split("\r")
        if lines and not skip_strays and (len(lines) > 1 or rest):
            break
        for line in lines:
            text = line.lstrip("\0\xff")  # a line driver that switches on can make a stray byte
            if checked and text[-2:] != checksum(text[:-2]):
                continue
            text = text[:-2] if checked else text
            if match := re.fullmatch(form, text, re.ASCII):
                return match
            if text == f"?{command[1:3]}":
                raise RefusedError("refused", f"it does not know the command {command}. Check its profile.")
        if lines and not skip_strays:
            break
    if heard:
        raise ExchangeError("bad reply", f"garbled reply: {heard[:40]!r}. Check the wiring and baud rate.")
    setting = "on" if checked else "off"
    raise ExchangeError("no reply", f"no reply. Check its power, address, baud rate, and that checksums are {setting}.")


class Dcon(ReadOnly):
    """A channel's check is on the module's range code if its address is 0, and otherwise on the channel's own."""

    def __init__(self, device: Device, bindings: Sequence[Binding], port: Port, clock: Callable[[], float]) -> None:
        self._device, self._port, self._clock = device, port, clock
        self._address = f"{device.address:02X}"
        self._channels = [binding.channel for binding in bindings]
        self._with_own_range = [each for each in self._channels if any(check.address for check in each.require)]
        self._ranges: dict[str, int] = {}
        self._ranges_due = -inf

    def forget(self) -> None:
        self._ranges_due = -inf

    def worst_tick(self) -> list[int]:
        questions = 2 + len(self._with_own_range) + bool(self._device.options.get("open_wire"))
        return [6 + _VALUES_BYTES] + [9 + _SHORT_BYTES] * questions

    def scan(self) -> Iterator[Mapping[str, Sample]]:
        # The values come without an address. Between two replies that have one, they can only be this module's.
        address, settings = self._address, rf"!{self._address}([0-9A-F]{{2}})[0-9A-F]{{2}}([0-9A-F]{{2}})"
        self._ask(f"${address}2", settings, skip_strays=True)
        if self._clock() >= self._ranges_due:
            for channel in self._with_own_range:
                reply = self._ask(f"${address}8C{channel.address}", rf"!{address}C{channel.address}R([0-9A-F]{{2}})")
                self._ranges[channel.name] = int(reply[1], 16)
            self._ranges_due = self._clock() + SETTINGS_EVERY_S
        fields = re.findall(r"[-+][^-+]*", self._ask(f"#{address}", r">(?:[-+][\d.]{4,6}){8}|>[0-9A-F]{32}")[0])
        if self._port.settle():
            raise ExchangeError("bad reply", "two replies came to one request. Check for a repeated address.")
        module_range, data_format = (int(code, 16) for code in self._ask(f"${address}2", settings).groups())
        open_wires = 0
        if self._device.options.get("open_wire"):
            open_wires = int(self._ask(f"${address}B", rf"!{address}([0-9A-F]{{2}})")[1], 16)
        if data_format & 0x03:
            yield {channel.name: "not in engineering units" for channel in self._channels}
        else:
            yield {each.name: self._sample(each, fields, module_range, open_wires) for each in self._channels}

    def _sample(self, channel: Channel, fields: Sequence[str], module_range: int, open_wires: int) -> Sample:
        for check in channel.require:
            if not check.passes(self._ranges[channel.name] if check.address else module_range):
                return check.fault
        if channel.address >= len(fields):
            return "absent"
        if open_wires >> channel.address & 1:
            return "open"
        field = fields[channel.address]
        if not re.fullmatch(_FORMS.get(channel.unit, r"[-+]\d+\.\d+"), field):
            return _SENTINELS.get(field, "wrong range")
        return within_limits(channel, float(field))

    def _ask(self, command: str, form: str, skip_strays: bool = False) -> re.Match[str]:
        return ask(self._port, command, form, bool(self._device.options.get("checksum")), skip_strays)
