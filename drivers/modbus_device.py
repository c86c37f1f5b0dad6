"""Reads and writes any Modbus device, as its profile describes it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from math import inf

from drivers import registers
from drivers.driver import LEASE_S, SETTINGS_EVERY_S, Sample, within_limits
from drivers.errors import RefusedError
from drivers.modbus import Block, Modbus
from drivers.profile import Channel, Check, Command
from drivers.wiring import Binding, Device

# An output that is kept in EEPROM may be written this often in a burst, and then once a minute.
WEAR_BURST, WEAR_EVERY_S = 10, 60.0
_ON = 0xFF00
_MAX_DECIMALS = 4


class ModbusDevice:
    def __init__(self, device: Device, bindings: Sequence[Binding], link: Modbus, clock: Callable[[], float]) -> None:
        self._device, self._bindings, self._link, self._clock = device, bindings, link, clock
        self._channels = {binding.channel.name: _guarded(binding) for binding in bindings}
        every = (registers.fields(channel) for channel in device.profile.channels())
        known = registers.addresses(block for live, settings in every for block in live + settings)
        used = [registers.fields(channel) for channel in self._channels.values()]
        most = device.profile.max_registers
        self._live = registers.plan((block for live, _ in used for block in live), known, most)
        self._settings = registers.plan((block for _, settings in used for block in settings), known, most)
        self._words: dict[tuple[str, int], int] = {}  # the device as last read or written
        self._settings_due = -inf
        self._starting: dict[str, tuple[Command, ...]] = {}
        self._rested_at = -inf  # when the EEPROM's allowance will be whole again

    def forget(self) -> None:
        self._words.clear()
        self._starting.clear()
        self._settings_due = -inf

    def worst_tick(self) -> list[int]:
        sizes = [(5, 2 + block.head[1]) for block in self._live + self._settings]
        for binding in self._bindings:
            channel = binding.channel
            if channel.output:
                checks = len(channel.unlock) + bool(binding.leased and channel.watchdog) + bool(channel.running)
                sizes += [(5 * channel.width, 5)] + [(5, 5)] * (checks + max(len(channel.start), len(channel.stop)))
        return [self._link.frame_bytes(sent) + self._link.frame_bytes(received) for sent, received in sizes]

    def scan(self) -> Iterator[Mapping[str, Sample]]:
        blocks, refusal = self._live, None
        if self._clock() >= self._settings_due:
            blocks = self._settings + blocks
            self._settings_due = self._clock() + SETTINGS_EVERY_S
        # Apart from `_words`, which a write in between may change: a reading is only what the device itself said.
        heard = {key: self._words[key] for key in registers.addresses(self._settings) if key in self._words}
        for index, block in enumerate(blocks):
            if index:
                yield {}
            try:
                heard |= self._read(block)
            except RefusedError as error:
                refusal = error
        samples = {}
        for name, channel in self._channels.items():
            with suppress(KeyError):  # its registers were refused, or cannot be read back
                samples[name] = self._sample(channel, heard)
        yield samples
        if refusal:
            self._settings_due = -inf
            raise refusal

    def write(self, binding: Binding, value: float | None, deadline: float) -> Mapping[str, Sample] | None:
        channel = binding.channel
        if channel.table == "coil":
            sent = self._switch(binding, bool(value), deadline)
        elif channel.stop and not value:
            sent = self._stop(channel)
        else:
            sent = self._set(channel, (channel.idle or 0.0) if value is None else value)
        if not sent:
            return None
        return {channel.name: value} if channel.source is None else {}

    def _read(self, block: Block) -> dict[tuple[str, int], int]:
        fence = next((other for other in self._live + self._settings if other.head != block.head), None)
        words = self._link.read(self._device.address, block, fence)
        heard = {(block.table, block.address + index): word for index, word in enumerate(words)}
        self._words |= heard
        return heard

    def _sample(self, channel: Channel, words: Mapping[tuple[str, int], int]) -> Sample:
        for check in channel.require:
            if not check.passes(words[check.table, check.address]):
                return check.fault
        if (source := channel.source) is None:
            raise KeyError(channel.name)
        if channel.running and not channel.running.passes(words[channel.running.table, channel.running.address]):
            return None if channel.unit == "C" else 0.0
        number = registers.decode(channel, [words[channel.table, source + index] for index in range(channel.width)])
        if isinstance(number, str):
            return number
        if (scale := self._scale(channel, words)) is None:
            return "wrong scale"
        value = number * scale + channel.offset
        return None if value == channel.idle and channel.unit == "C" else within_limits(channel, value)

    def _scale(self, channel: Channel, words: Mapping[tuple[str, int], int]) -> float | None:
        scale = channel.scale / self._device.options[channel.divide_by] if channel.divide_by else channel.scale
        places = 0 if channel.decimals is None else words["holding", channel.decimals]
        return scale * 0.1**places if places <= _MAX_DECIMALS else None

    def _switch(self, binding: Binding, on: bool, deadline: float) -> bool:
        channel, unit = binding.channel, self._device.address
        key = ("coil", channel.source or 0)
        pulse = channel.pulse if on and binding.heat else None
        if self._words.get(key) == on and not binding.leased and pulse is None:
            return False
        if on:
            self._unlock(channel.unlock + ((channel.watchdog,) if binding.leased and channel.watchdog else ()))
            if binding.heat and self._clock() > deadline:
                return False
        if pulse is None:
            self._link.write_coil(unit, channel.address, _ON if on else 0)
        else:
            self._link.write_coil(unit, pulse, round(LEASE_S * 10))
        self._words[key] = on
        return True

    def _is_running(self, channel: Channel) -> bool:
        """Never a guess: the first step of starting an ABB drive stops one that is running."""
        if (check := channel.running) is None:
            return True
        word = self._words.get((check.table, check.address))
        return self._passes(check) if word is None else check.passes(word)

    def _stop(self, channel: Channel) -> bool:
        was_starting = self._starting.pop(channel.name, None) is not None
        word = self._words.get(_state(channel))
        if channel.running and word is not None and not channel.running.passes(word) and not was_starting:
            return False
        self._words.pop(_state(channel), None)
        with suppress(RefusedError):  # whatever else is wrong, try to stop
            self._unlock(channel.unlock)
        for command in channel.stop:
            self._send(command)
        return True

    def _set(self, channel: Channel, value: float) -> bool:
        target = self._encode(channel, value)
        keys = [] if channel.source is None else [("holding", channel.source + index) for index in range(len(target))]
        if channel.wears and keys[0] not in self._words:
            self._read(Block(*keys[0], len(keys)))
        held = [self._words.get(key) for key in keys]
        differs, running = held != target, self._is_running(channel)
        if not differs and running and not channel.refresh and not self._is_locked(channel):
            return False
        if channel.wears and not self._may_wear():
            # A raise can wait. A setpoint that stays too high cannot.
            now = registers.decode(channel, [word or 0 for word in held])
            scale = self._scale(channel, self._words) or 0.0
            too_high = isinstance(now, str) or now * scale + channel.offset > value + 1
            return bool(too_high and channel.stop and self._stop(channel))
        self._unlock(channel.unlock)
        if differs or channel.refresh:
            self._link.write_registers(self._device.address, channel.address, target)
            self._words.update(zip(keys, target, strict=False))
        if not running:
            self._start(channel)
        return True

    def _encode(self, channel: Channel, value: float) -> list[int]:
        for block in registers.fields(channel)[1]:
            if (block.table, block.address) not in self._words:
                self._read(block)
        for check in channel.require:
            if check.setting and not check.passes(self._words[check.table, check.address]):
                raise RefusedError(check.fault, f"{channel.name} was not written: {check.fault}. Check its settings.")
        scale = self._scale(channel, self._words)
        words = None if scale is None else registers.encode(channel, (value - channel.offset) / scale)
        if words is None or isinstance(within_limits(channel, value), str):
            raise RefusedError("out of range", f"{channel.name} cannot take {value:g} {channel.unit}.")
        return words

    def _start(self, channel: Channel) -> None:
        commands = self._starting.pop(channel.name, None) or channel.start
        self._words.pop(_state(channel), None)
        for index, command in enumerate(commands):
            self._send(command)
            if command.pause:
                self._starting[channel.name] = commands[index + 1 :]
                return

    def _may_wear(self) -> bool:
        now = self._clock()
        rested_at = max(self._rested_at, now) + WEAR_EVERY_S
        if rested_at - now > WEAR_BURST * WEAR_EVERY_S:
            return False
        self._rested_at = rested_at
        return True

    def _is_locked(self, channel: Channel) -> bool:
        words = ((check, self._words.get((check.table, check.address))) for check in channel.unlock)
        return any(word is not None and not check.passes(word) for check, word in words)

    def _unlock(self, checks: Sequence[Check]) -> None:
        """Ask afresh each time: a power cut too short to miss a scan is enough to undo a RAM write mode."""
        for check in checks:
            if not self._passes(check):
                if check.remedy:
                    self._send(check.remedy)
                if not check.remedy or not self._passes(check):
                    raise RefusedError(check.fault, f"nothing was written: {check.fault}. Check its settings.")

    def _passes(self, check: Check) -> bool:
        return check.passes(self._read(Block(check.table, check.address, 1))[check.table, check.address])

    def _send(self, command: Command) -> None:
        if command.table == "coil":
            self._link.write_coil(self._device.address, command.address, _ON if command.value else 0)
        else:
            self._link.write_registers(self._device.address, command.address, [command.value])


def _state(channel: Channel) -> tuple[str, int]:
    """Where the device says whether this output is running."""
    return (channel.running.table, channel.running.address) if channel.running else ("", 0)


def _guarded(binding: Binding) -> Channel:
    """A leased relay reads as faulty while its watchdog is off."""
    channel = binding.channel
    if binding.leased and channel.watchdog:
        return channel.model_copy(update={"require": (*channel.require, channel.watchdog)})
    return channel
