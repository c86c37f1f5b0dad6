"""Bytes to and from a serial port or a TCP socket, which is opened again after it has been lost."""

import errno
import os
import select
import socket
import termios
import time
from collections.abc import Iterator

import serial

from drivers.errors import ExchangeError
from drivers.wiring import Bus

_MAX_REPLY_BYTES = 4096
_CONNECT_S = 1.0


class Port:
    def __init__(self, bus: Bus, gap_s: float = 0.0) -> None:
        self.bus = bus
        self._gap_s = gap_s
        self._quiet_at = 0.0
        self._stream: serial.Serial | socket.socket | None = None

    def open(self) -> None:
        self._opened()

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            stream.close()

    def settle(self) -> bytes:
        """Wait for a gap of silence, so as not to talk over a late reply, and return whatever came unasked."""
        self._opened()
        unasked, deadline = b"", time.monotonic() + self.bus.timeout_s
        while more := self._read(max(self._quiet_at - time.monotonic(), 0)):
            unasked += more
            if len(unasked) >= 16 * _MAX_REPLY_BYTES or time.monotonic() > deadline:
                break
        return unasked

    def ask(self, request: bytes, reply_bytes: int) -> Iterator[bytes]:
        """Send, then yield all that has come back each time it grows, until the time is up."""
        self.settle()
        try:
            os.write(self._opened().fileno(), request)
        except OSError as error:
            raise self._lost(error.strerror) from None
        deadline = time.monotonic() + self.bus.timeout_s + (len(request) + reply_bytes) * self.bus.byte_s
        received = b""
        while len(received) < _MAX_REPLY_BYTES:
            left_s = max(deadline - time.monotonic(), 0)
            if more := self._read(left_s):
                received += more
                yield received
            if not left_s:
                return

    def _read(self, wait_s: float) -> bytes:
        descriptor = self._opened().fileno()
        try:
            if not select.select([descriptor], [], [], wait_s)[0]:
                return b""
            data = os.read(descriptor, _MAX_REPLY_BYTES)
        except BlockingIOError:
            return b""
        except OSError as error:
            raise self._lost(error.strerror) from None
        if not data:
            raise self._lost("the other end went away")
        self._quiet_at = time.monotonic() + self._gap_s
        return data

    def _lost(self, cause: str | None) -> ExchangeError:
        self.close()
        return ExchangeError("no port", f"lost {self.bus.endpoint}: {cause}. Check its cable.")

    def _opened(self) -> serial.Serial | socket.socket:
        if self._stream is None:
            try:
                self._stream = self._connect() if self.bus.host else self._open_serial()
            except (OSError, ValueError, termios.error) as error:
                raise ExchangeError("no port", f"cannot open {self.bus.endpoint}: {self._advice(error)}") from None
        return self._stream

    def _connect(self) -> socket.socket:
        stream = socket.create_connection((self.bus.host, int(self.bus.port)), _CONNECT_S)
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if hasattr(socket, "TCP_USER_TIMEOUT"):
            # Otherwise the kernel keeps resending through an outage, and delivers an old "heat on" long afterwards.
            stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, round(max(self.bus.timeout_s, 0.4) * 1000))
        stream.setblocking(False)
        return stream

    def _open_serial(self) -> serial.Serial:
        bus = self.bus
        return serial.Serial(
            str(bus.port), bus.baud, bus.data_bits, bus.parity[0].upper(), bus.stop_bits, timeout=0, exclusive=True
        )

    def _advice(self, error: Exception) -> str:
        if self.bus.host:
            cause = getattr(error, "strerror", None) or error
            return f"{cause}. Check the host, the port, the cable, and that the device's server is switched on."
        match getattr(error, "errno", None):
            case errno.ENOENT | errno.ENODEV | errno.ENXIO:
                return "there is no such port. Plug the adapter in, and run `dryerctl scan` to see its name."
            case errno.EACCES:
                return "permission denied. Add yourself to the group dialout, and log in again."
            case errno.EAGAIN | errno.EBUSY:
                return "another program is using it. Stop that program first."
        return "it is not a serial port, or does not take this baud rate and parity. Check them."
