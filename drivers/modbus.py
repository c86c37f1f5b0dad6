"""Modbus requests over RTU, ASCII or TCP, where a reply counts only if it can belong to no other request.

A serial reply does not say which registers it holds, so a late one passes for the answer to the next read of the
same size. Devices answer in order, though. So unanswered requests are remembered, and a read that could be confused
with one of them waits behind a *fence*: a read of another size, whose answer shows that the old one is past.
"""

import struct
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pymodbus.framer import FramerAscii, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from drivers.errors import ExchangeError, RefusedError
from drivers.port import Port
from drivers.profile import BIT_TABLES

LATEST_REPLY_S = 5.0
_READ_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_FRAMERS = {"rtu": FramerRTU, "ascii": FramerAscii, "tcp": FramerSocket}
_EXCEPTIONS = {1: "unknown function", 2: "no such address", 3: "value not allowed", 4: "cannot do it now", 6: "busy"}
_GATEWAY_EXCEPTIONS = (10, 11)


class Block(NamedTuple):
    """Neighbouring registers or bits that one request reads."""

    table: str
    address: int
    length: int

    @property
    def head(self) -> bytes:
        """How its reply begins: the function and the number of data bytes."""
        size = (self.length + 7) // 8 if self.table in BIT_TABLES else 2 * self.length
        return bytes([_READ_FUNCTIONS[self.table], size])

    def resized(self) -> "Block":
        """A read at the same place whose reply has another length. Pairs of registers stay whole."""
        step = 8 if self.table in BIT_TABLES else 1 if self.length % 2 else 2
        return self._replace(length=self.length - step if self.length > step else self.length + step)


class _Unanswered(NamedTuple):
    head: bytes
    sent_at: float


class Modbus:
    def __init__(self, port: Port, clock: Callable[[], float]) -> None:
        self._port, self._clock = port, clock
        self._protocol = port.bus.protocol
        self._framer = _FRAMERS[self._protocol](DecodePDU(is_server=False))
        self._echoes = port.bus.echo
        self._transaction = 0
        self._unanswered: dict[int, list[_Unanswered]] = {}

    def frame_bytes(self, pdu_bytes: int) -> int:
        return 2 * pdu_bytes + 7 if self._protocol == "ascii" else pdu_bytes + (7 if self._protocol == "tcp" else 3)

    def read(self, unit: int, block: Block, fence: Block | None = None) -> list[int]:
        while any(request.head == block.head for request in self._owed(unit)):
            try:
                self._read(unit, fence or block.resized())
            except RefusedError:
                continue  # a refusal comes in its turn too
        data = self._read(unit, block)
        if block.table in BIT_TABLES:
            return [data[bit // 8] >> bit % 8 & 1 for bit in range(block.length)]
        return list(struct.unpack(f">{block.length}H", data))

    def write_coil(self, unit: int, address: int, word: int) -> None:
        """`word` goes out as it is: 0xFF00 for on, 0 for off, or a relay board's pulse length."""
        request = struct.pack(">BHH", 5, address, word)
        self._exchange(unit, request, request, 5)

    def write_registers(self, unit: int, address: int, words: Sequence[int]) -> None:
        if len(words) == 1:
            request = struct.pack(">BHH", 6, address, words[0])
        else:
            request = struct.pack(f">BHHB{len(words)}H", 16, address, len(words), 2 * len(words), *words)
        self._exchange(unit, request, request[:5], 5)

    def _read(self, unit: int, block: Block) -> bytes:
        head = block.head
        return self._exchange(unit, struct.pack(">BHH", head[0], block.address, block.length), head, 2 + head[1])[2:]

    def _owed(self, unit: int) -> list[_Unanswered]:
        owed = self._unanswered.setdefault(unit, [])
        if self._protocol == "tcp":
            owed.clear()  # here the transaction number tells replies apart
        while owed and self._clock() - owed[0].sent_at > LATEST_REPLY_S:
            del owed[0]
        return owed

    def _exchange(self, unit: int, request: bytes, head: bytes, size: int) -> bytes:
        """Send one request, and return the reply of `size` bytes that begins with `head`."""
        self._transaction = self._framer.next_transaction_id(self._transaction)
        frame = self._framer.encode(request, unit, self._transaction)
        self._port.open()
        owed = self._owed(unit)
        owed.append(_Unanswered(head, self._clock()))
        heard = b""
        for received in self._port.ask(frame, self.frame_bytes(size)):
            heard = self._without_echo(received, frame, repeats=request == head)
            if reply := self._find(heard, unit, head, size):
                if request != head:
                    self._echoes = len(heard) < len(received)
                _settle(owed, head)
                return reply
            if refusal := self._find(heard, unit, bytes([head[0] | 0x80]), 2):
                _settle(owed, head[:1])
                raise _refusal(request, refusal[1])
        if heard:
            raise ExchangeError("bad reply", f"garbled reply: {heard[:16].hex(' ')}. Check the wiring and baud rate.")
        raise ExchangeError("no reply", f"no reply from address {unit}. Check its power, address and baud rate.")

    def _without_echo(self, received: bytes, frame: bytes, repeats: bool) -> bytes:
        """Some adapters hear themselves. A write's reply repeats its request, so only the other requests can tell."""
        if repeats and not self._echoes:
            return received
        _, echo, rest = received.partition(frame)
        if echo:
            self._echoes = True
            return rest
        return b"" if self._echoes and frame.startswith(received) else received

    def _find(self, heard: bytes, unit: int, head: bytes, size: int) -> bytes | None:
        """The first whole reply, wherever it lies among noise and other replies."""
        length = self.frame_bytes(size)
        for start in range(len(heard) - length + 1):
            frame = heard[start : start + length]
            try:
                if self._protocol == "ascii":
                    frame = frame.upper()
                    reply = bytes.fromhex(frame[3:-4].decode())
                else:
                    reply = frame[7:] if self._protocol == "tcp" else frame[1:-2]
            except ValueError:
                continue
            # Framing it again checks the address, length, checksum and transaction number at once.
            if reply.startswith(head) and self._framer.encode(reply, unit, self._transaction) == frame:
                return reply
        return None


def _settle(owed: list[_Unanswered], head: bytes) -> None:
    """A reply may answer the oldest request that it fits. Nothing older than that can still come."""
    oldest = next(index for index, request in enumerate(owed) if request.head.startswith(head))
    del owed[: oldest + 1]


def _refusal(request: bytes, code: int) -> ExchangeError:
    if code in _GATEWAY_EXCEPTIONS:
        return ExchangeError("no reply", "the gateway cannot reach it. Check its power, address and baud rate.")
    asked = f"function {request[0]} at address {int.from_bytes(request[1:3])}"
    cause = _EXCEPTIONS.get(code, "unknown cause")
    return RefusedError("refused", f"it refused {asked}: {cause} (exception {code}). Check its profile and settings.")
