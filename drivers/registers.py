"""Numbers as Modbus registers hold them, and the fewest reads that fetch a set of registers."""

import math
import struct
from collections.abc import Iterable, Sequence

from drivers.modbus import Block
from drivers.profile import BIT_TABLES, Channel

_CODES = {"s16": ">h", "u16": ">H", "s32": ">i", "u32": ">I", "f32": ">f"}
_LONGEST_BRIDGE = 16  # about what a second request costs


def decode(channel: Channel, words: Sequence[int]) -> float | str:
    """The unscaled number, or the fault that it stands for."""
    ordered = words[::-1] if channel.word_order == "low first" else words
    data = struct.pack(f">{len(words)}H", *ordered)
    number: float = struct.unpack(_CODES[channel.type], data)[0]
    if fault := channel.faults.get(int.from_bytes(data)):
        return fault
    if number < 0 and number in channel.faults:
        return channel.faults[int(number)]
    if not math.isfinite(number):
        return "no value"
    return float(f"{number:.7g}") if channel.type == "f32" else number  # a single's further digits are noise


def encode(channel: Channel, number: float) -> list[int] | None:
    """The registers for an unscaled number, or None if it does not fit."""
    try:
        data = struct.pack(_CODES[channel.type], number if channel.type == "f32" else round(number))
    except (struct.error, OverflowError):
        return None
    words = list(struct.unpack(f">{channel.width}H", data))
    return words[::-1] if channel.word_order == "low first" else words


def fields(channel: Channel) -> tuple[list[Block], list[Block]]:
    """What must be read to know a channel: on every scan, and now and then because it is a setting."""
    checks = [*channel.require, *([channel.running] if channel.running else [])]
    live = [Block(check.table, check.address, 1) for check in checks if not check.setting]
    settings = [Block(check.table, check.address, 1) for check in checks if check.setting]
    if channel.source is not None:
        live.append(Block(channel.table, channel.source, channel.width))
    if channel.decimals is not None:
        settings.append(Block("holding", channel.decimals, 1))
    return live, settings


def addresses(blocks: Iterable[Block]) -> set[tuple[str, int]]:
    return {(block.table, block.address + index) for block in blocks for index in range(block.length)}


def plan(wanted: Iterable[Block], known: set[tuple[str, int]], max_registers: int) -> list[Block]:
    """Join neighbours into one read, across `known` addresses only: a device may refuse any other."""
    blocks: list[Block] = []
    for block in sorted(set(wanted)):
        if blocks and blocks[-1].table == block.table:
            last = blocks[-1]
            between = range(last.address + last.length, block.address)
            length = max(last.length, block.address + block.length - last.address)
            if (
                length <= max_registers * (16 if block.table in BIT_TABLES else 1)
                and len(between) <= _LONGEST_BRIDGE
                and all((block.table, address) in known for address in between)
            ):
                blocks[-1] = last._replace(length=length)
                continue
        blocks.append(block)
    return blocks
