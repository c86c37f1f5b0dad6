"""One emulated bus: a pseudo-terminal or a loopback socket, with a real line's delays and faults if asked."""

import asyncio
import os
import tty
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import cast

from sim_plant.devices.listeners import Send

Tamper = Callable[[bytes, bytes], list[tuple[float, bytes]]]
"""From a request and its reply to what really comes back: pieces, each with its delay in seconds."""

TURNAROUND_S = 0.01


class Line:
    """Its methods run on the emulation's event loop."""

    def __init__(self, listen: Callable[[Send], Send], carries: Callable[[], bool], byte_s: float) -> None:
        self.echoes = False  # like an adapter that hears itself
        self.tamper: Tamper | None = None
        self.heard: deque[bytes] = deque(maxlen=1000)
        self._listen, self._carries, self._byte_s = listen, carries, byte_s
        self._closers: list[Callable[[], object]] = []

    async def serve_pty(self, link: Path) -> None:
        """`link` stays the same from one plugging to the next, like a name in /dev/serial/by-id."""
        master, slave = os.openpty()
        tty.setraw(slave)
        os.set_blocking(master, False)
        link.symlink_to(os.ttyname(slave))
        loop, is_open = asyncio.get_running_loop(), True

        def write(data: bytes) -> None:
            if is_open:
                with suppress(BlockingIOError):  # nobody is reading
                    os.write(master, data)

        def close() -> None:
            nonlocal is_open
            is_open = False
            loop.remove_reader(master)
            link.unlink(missing_ok=True)
            os.close(master)
            os.close(slave)

        hear = self._attach(write)
        loop.add_reader(master, lambda: hear(os.read(master, 4096)))
        self._closers.append(close)

    async def serve_tcp(self, port: int = 0) -> int:
        attach, closers = self._attach, self._closers

        class Connection(asyncio.Protocol):
            def connection_made(self, transport: asyncio.BaseTransport) -> None:
                stream = cast(asyncio.Transport, transport)
                self._hear = attach(lambda data: None if stream.is_closing() else stream.write(data))
                self._close = stream.abort
                closers.append(self._close)

            def data_received(self, data: bytes) -> None:
                self._hear(data)

            def connection_lost(self, exc: Exception | None) -> None:
                with suppress(ValueError):
                    closers.remove(self._close)

        server = await asyncio.get_running_loop().create_server(Connection, "127.0.0.1", port)
        closers.append(server.close)
        return int(server.sockets[0].getsockname()[1])

    async def close(self) -> None:
        while self._closers:
            self._closers.pop()()
        await asyncio.sleep(0)  # sockets close on the loop's next turn

    def _attach(self, write: Send) -> Send:
        loop, request, free_at = asyncio.get_running_loop(), b"", 0.0

        def reply(data: bytes) -> None:
            nonlocal free_at
            wire_s = (len(request) + len(data)) * self._byte_s + TURNAROUND_S if self._byte_s else 0.0
            for delay_s, piece in self.tamper(request, data) if self.tamper else [(0.0, data)]:
                if delay_s or wire_s or free_at > loop.time():
                    free_at = max(free_at + 1e-4, loop.time() + wire_s + delay_s)  # nothing overtakes
                    loop.call_at(free_at, write, piece)
                else:
                    write(piece)

        listener = self._listen(reply)

        def hear(data: bytes) -> None:
            nonlocal request
            request = data
            self.heard.append(data)
            if self.echoes:
                write(data)
            if self._carries():
                listener(data)

        return hear
