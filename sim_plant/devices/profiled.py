"""Stands in for a device that is known only by its user's profile. It can show no error in that profile."""

from collections.abc import Mapping, Sequence
from math import inf, nan

from drivers import registers
from drivers.profile import Channel, Command
from sim_plant.devices.emulator import NO_SUCH_ADDRESS, ModbusEmulator, Refusal

_TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
_WATCHDOG_S = 1.8


class Profiled(ModbusEmulator):
    def power_on(self) -> None:
        channels = self.device.profile.channels()
        self._channels = [each for each in channels if self.terminals.unit(each.name) == each.unit]
        blocks = (block for channel in channels for part in registers.fields(channel) for block in part)
        self._words = dict.fromkeys(registers.addresses(blocks), 0)
        self._written: dict[str, Sequence[int]] = {}
        self._running: set[str] = set()
        self._opens_at_s: dict[str, float] = {}
        for channel in self._channels:
            for check in (*channel.require, *channel.unlock, *([channel.watchdog] if channel.watchdog else [])):
                key = (check.table, check.address)
                self._words[key] = self._words.get(key, 0) | check.equals[0]
            if channel.decimals is not None:
                self._words["holding", channel.decimals] = 1
            if channel.output:
                self._output(channel, [0] * channel.width)

    def next_event_s(self) -> float:
        return min(self._opens_at_s.values(), default=inf)

    def catch_up(self) -> None:
        for channel in self._channels:
            if self._opens_at_s.get(channel.name, inf) <= self.terminals.time_s + 1e-6:
                del self._opens_at_s[channel.name]
                self._output(channel, [0])

    def image(self, function: int) -> Mapping[int, int]:
        words = dict(self._words)
        for channel in self._channels:
            held = self._written[channel.name] if channel.output else self._input(channel)
            if channel.source is not None:
                for address, word in enumerate(held or [], start=channel.source):
                    words[channel.table, address] = word
                if held is None:  # the profile has no way to say "open", so nothing can be read there
                    words.pop((channel.table, channel.source), None)
            if check := channel.running:
                stopped = next((word for word in (0, check.mask) if not check.passes(word)), 0)
                state = check.equals[0] if channel.name in self._running else stopped
                words[check.table, check.address] = words[check.table, check.address] & ~check.mask | state
        return {address: word for (table, address), word in words.items() if table == _TABLES[function]}

    def write(self, function: int, address: int, words: Sequence[int]) -> None:
        table, is_known = "coil" if function == 5 else "holding", False
        plain = [int(words[0] == 0xFF00)] if function == 5 else words
        for channel in (channel for channel in self._channels if channel.output):
            if function == 5 and address == channel.pulse:
                self._opens_at_s[channel.name] = self.terminals.time_s + words[0] / 10
                self._output(channel, [1])
            elif (table, address, len(words)) == (channel.table, channel.address, channel.width):
                self._opens_at_s[channel.name] = self.terminals.time_s + _WATCHDOG_S if channel.watchdog else inf
                self._output(channel, plain)
            elif any(_is(command, table, address, plain) for command in channel.start + channel.stop):
                is_start = _is(channel.start[-1], table, address, plain)
                (self._running.add if is_start else self._running.discard)(channel.name)
                self._output(channel, self._written[channel.name])
            else:
                continue
            is_known = True
        if not is_known:
            raise Refusal(NO_SUCH_ADDRESS)

    def _scale(self, channel: Channel) -> float:
        divisor = self.device.options[channel.divide_by] if channel.divide_by else 1
        return channel.scale / divisor / (1 if channel.decimals is None else 10)

    def _input(self, channel: Channel) -> list[int] | None:
        value = self.terminals.measure(channel.name)
        if value is not None:
            return registers.encode(channel, (value - channel.offset) / self._scale(channel))
        if channel.faults:
            unsigned = channel.model_copy(update={"type": "u32" if channel.width == 2 else "u16"})
            return registers.encode(unsigned, next(iter(channel.faults)) % 0x10000**channel.width)
        return registers.encode(channel, nan) if channel.type == "f32" else None

    def _output(self, channel: Channel, words: Sequence[int]) -> None:
        self._written[channel.name] = words
        number = registers.decode(channel, words)
        is_off = isinstance(number, str) or (channel.running and channel.name not in self._running)
        self.terminals.drive(channel.name, None if is_off else float(number) * self._scale(channel) + channel.offset)


def _is(command: Command, table: str, address: int, words: Sequence[int]) -> bool:
    return (command.table, command.address, [command.value]) == (table, address, list(words))
