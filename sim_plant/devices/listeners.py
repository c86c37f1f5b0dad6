"""Turn the bytes that arrive on a bus into requests to its devices, and send their replies."""

import asyncio
import struct
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any, cast

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException
from pymodbus.framer import FramerType
from pymodbus.pdu import ExceptionResponse, ModbusPDU
from pymodbus.pdu.bit_message import WriteSingleCoilRequest
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from sim_plant.devices.emulator import ModbusEmulator, Refusal, TextEmulator

Send = Callable[[bytes], None]
Lock = AbstractContextManager[Any]

_FRAMERS = {"rtu": FramerType.RTU, "ascii": FramerType.ASCII, "tcp": FramerType.SOCKET}
_FRAME_GAP_S = 0.02
_MAX_COMMAND_BYTES = 256


class _AnyValueCoil(WriteSingleCoilRequest):
    """Function 05 with its value kept: a relay board takes it for a time, where pymodbus allows only on and off."""

    word = 0

    def x_encode(self) -> bytes:
        return struct.pack(">HH", self.address, self.word)

    def x_decode(self, data: bytes) -> None:
        self.address, self.word = struct.unpack(">HH", data[:4])

    async def datastore_update(self, context: Any, device_id: int) -> ModbusPDU:
        code = await context.async_setValues(device_id, 5, self.address, [self.word])
        return ExceptionResponse(5, code) if code else self


class _Store:
    """What pymodbus's server takes for its data store."""

    def __init__(self, devices: Sequence[ModbusEmulator], lock: Lock) -> None:
        self._devices, self._lock = {each.device.address: each for each in devices}, lock
        self._written: list[int] = []

    async def async_getValues(self, unit: int, function: int, address: int, count: int = 1) -> list[int] | ExcCodes:
        if function > 4:
            return self._written  # a write's reply repeats the request
        try:
            with self._lock:
                return self._device(unit).read(function, address, count)
        except Refusal as refusal:
            return ExcCodes(refusal.args[0])

    async def async_setValues(self, unit: int, function: int, address: int, words: list[int]) -> ExcCodes | None:
        self._written = words
        try:
            with self._lock:
                self._device(unit).write(function, address, words)
        except Refusal as refusal:
            return ExcCodes(refusal.args[0])
        return None

    def _device(self, unit: int) -> ModbusEmulator:
        device = self._devices.get(unit)
        if device is None or not device.answers:
            raise NoSuchIdException(str(unit))
        device.requests += 1
        return device


class _Sender(asyncio.Transport):
    def __init__(self, send: Send) -> None:
        super().__init__()
        self._send = send

    def write(self, data: Any) -> None:
        self._send(data)


def modbus_listener(protocol: str, devices: Sequence[ModbusEmulator], lock: Lock, send: Send) -> Send:
    """pymodbus's server, joined to our own line instead of its socket so that the line can be slow or faulty."""
    placeholder = SimDevice(1, simdata=[SimData(0, values=0, datatype=DataType.REGISTERS)])
    server = ModbusTcpServer(
        placeholder, framer=_FRAMERS[protocol], ignore_missing_devices=True, custom_pdu=[_AnyValueCoil]
    )
    server.context = cast(Any, _Store(devices, lock))
    handler = server.callback_new_connection()  # type: ignore[no-untyped-call]
    handler.connection_made(_Sender(send))
    heard_at = 0.0

    def hear(data: bytes) -> None:
        nonlocal heard_at
        if protocol == "rtu" and time.monotonic() - heard_at > _FRAME_GAP_S:
            handler.recv_buffer = b""  # silence ends a frame
        heard_at = time.monotonic()
        handler.data_received(data)

    return hear


def text_listener(devices: Sequence[TextEmulator], lock: Lock, send: Send) -> Send:
    end, unfinished = devices[0].END if devices else b"", b""

    def hear(data: bytes) -> None:
        nonlocal unfinished
        commands = [bytes([byte]) for byte in data]
        if end:
            *commands, unfinished = (unfinished[-_MAX_COMMAND_BYTES:] + data).split(end)
        for command in commands:
            with lock:
                reply = b"".join(device.answer(command) for device in devices if device.answers)
            if reply:
                send(reply)

    return hear
