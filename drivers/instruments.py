"""Meters and balances that have a serial line to themselves. None of them sends a checksum."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from drivers.driver import ReadOnly, Sample, within_limits
from drivers.errors import ExchangeError, RefusedError
from drivers.port import Port
from drivers.wiring import Binding

_GRAMS = {b"mg": 1e-3, b"g": 1.0, b"kg": 1e3}
_NUMBER = rb"-?\d{1,9}(?:\.\d{1,6})?"
_LINE = rb"[^\n]*\n"


@dataclass(frozen=True)
class Dialect:
    request: bytes
    reply_bytes: int
    whole: bytes  # a pattern that matches once the reply is complete
    parse: Callable[[bytes], Sequence[Sample] | None]  # the channels by address, or None if it is garbled
    warning: Callable[[bytes], str | None] = lambda reply: None


class Instrument(ReadOnly):
    def __init__(self, dialect: Dialect, bindings: Sequence[Binding], port: Port) -> None:
        self._dialect, self._port = dialect, port
        self._channels = [binding.channel for binding in bindings]
        self._is_in_step = True

    def forget(self) -> None:
        self._is_in_step = False

    def worst_tick(self) -> list[int]:
        return [len(self._dialect.request) + self._dialect.reply_bytes]

    def scan(self) -> Iterator[Mapping[str, Sample]]:
        dialect = self._dialect
        if not self._is_in_step:
            # Its replies all look alike, so the first after a failure may be an old one: hear it out, and ask again.
            if not list(self._port.ask(dialect.request, dialect.reply_bytes)):
                raise _failure(b"")
            self._is_in_step = True
        reply = b""
        for received in self._port.ask(dialect.request, dialect.reply_bytes):
            reply = received.removeprefix(dialect.request)
            if re.match(dialect.whole, reply, re.DOTALL):
                break
        if (values := dialect.parse(reply)) is None:
            raise _failure(reply)
        found = {each.name: values[each.address] if each.address < len(values) else "absent" for each in self._channels}
        yield {each.name: within_limits(each, found[each.name]) for each in self._channels}
        if warning := dialect.warning(reply):
            raise RefusedError("warning", warning)


def _failure(reply: bytes) -> ExchangeError:
    if reply:
        return ExchangeError("bad reply", f"garbled reply: {reply[:40]!r}. Check its baud rate, parity and format.")
    return ExchangeError("no reply", "no reply. Check its power, cable and baud rate.")


def _center(frame: bytes) -> Sequence[Sample] | None:
    if len(frame) != 45 or (frame[0], frame[44]) != (0x02, 0x03):
        return None
    if frame[1] & 0x3E:  # hold, relative, T1-T2, maximum or minimum: not the temperature now
        return ["held or relative"] * 4
    values: list[Sample] = []
    for n in range(4):
        shown = int.from_bytes(frame[7 + 2 * n : 9 + 2 * n], signed=True) / (1 if frame[43] >> n & 1 else 10)
        values.append("open" if frame[39] >> n & 1 else shown if frame[1] & 0x80 else (shown - 32) / 1.8)
    return values


def _center_warning(frame: bytes) -> str | None:
    if frame[2] & 0x80:
        return "it will switch itself off in mid-run. Turn its auto power-off off."
    return "its battery is low. Run it from its mains adapter." if frame[1] & 0x40 else None


def _tc4(reply: bytes) -> Sequence[Sample] | None:
    """The acknowledgement shows that this same request set its channels and unit, which a reset would undo."""
    pattern = rb"# Active channels set to 1234\r?\n(?:#[^\n]*\n)*(%s(?:,%s){4,7})\r?\n" % (_NUMBER, _NUMBER)
    match = re.fullmatch(pattern, reply)
    return [float(field) for field in match[1].split(b",")[:5]] if match else None


def _mass(number: bytes, unit: bytes, is_stable: bool) -> Sequence[Sample]:
    if unit not in _GRAMS:
        return ["not in grams"]
    return [float(number.replace(b" ", b"")) * _GRAMS[unit] if is_stable else "unstable"]


def _ohaus(line: bytes) -> Sequence[Sample] | None:
    # The number is right-justified, so a line without its leading space has lost its beginning.
    if match := re.fullmatch(rb" +((?:- *)?\d{1,9}(?:\.\d{1,6})?) +([a-z]+)((?: [ ?A-Z]*)?)\r\n", line):
        return _mass(match[1], match[2], b"?" not in match[3])
    return ["out of range"] if re.fullmatch(rb" *Err[ \d.]*\r\n", line) else None


def _mt_sics(line: bytes) -> Sequence[Sample] | None:
    if match := re.fullmatch(rb"S ([SD]) +(%s) +([a-z]+) *\r\n" % _NUMBER, line):
        return _mass(match[2], match[3], match[1] == b"S")
    fault = {b"S I\r\n": "busy", b"S +\r\n": "over range", b"S -\r\n": "under range"}.get(line)
    return [fault] if fault else None


def _a_and_d(line: bytes) -> Sequence[Sample] | None:
    if len(line) != 17:
        return None
    if match := re.fullmatch(rb"(ST|US|QT),([-+]\d+(?:\.\d+)?) *([A-Za-z%]+) *\r\n", line):
        return _mass(match[2], match[3], match[1] == b"ST")
    return ["out of range"] if re.fullmatch(rb"OL,.*\r\n", line) else None


DIALECTS: Mapping[str, Dialect] = {
    "center": Dialect(b"A", 45, rb".{45}", _center, _center_warning),
    "tc4": Dialect(b"CHAN;1234\nUNITS;C\nREAD\n", 80, rb"(?:#[^\n]*\n)*[^#\n][^\n]*\n", _tc4),
    "ohaus": Dialect(b"IP\r\n", 24, _LINE, _ohaus),
    "mt-sics": Dialect(b"SI\r\n", 20, _LINE, _mt_sics),
    "and": Dialect(b"Q\r\n", 17, _LINE, _a_and_d),
}
