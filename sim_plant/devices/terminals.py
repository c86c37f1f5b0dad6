"""The field wiring between one device's terminals and the plant."""

from drivers.its90 import type_k_mv
from drivers.wiring import Wiring
from sim_plant.plant import Plant

_SETPOINT_OF = {"heater_output": "heater_setpoint", "oven_output": "oven_setpoint"}


class Terminals:
    def __init__(self, wiring: Wiring, device: str, plant: Plant) -> None:
        self._wiring, self._plant = wiring, plant
        self._roles = {each.channel.name: role for role, each in wiring.bindings.items() if each.device == device}
        self._units = {each.channel.name: each.channel.unit for each in wiring.bindings_on(device)}

    @property
    def time_s(self) -> float:
        return self._plant.time_s

    def unit(self, channel: str) -> str | None:
        """What the installer set this channel up for, if anything."""
        return self._units.get(channel)

    def measure(self, channel: str, otherwise: str | None = None) -> float | None:
        """The signal at an input, or None if it is open. `otherwise` is the role it feels when wired to none."""
        role = self._roles.get(channel)
        if role is None:
            role = "room" if channel in self._units else otherwise  # a cold junction lies in the room
            return None if role is None else self._plant.sense(role)
        binding, value = self._wiring.bindings[role], self._plant.sense(role)
        if binding.signal:
            low, high = binding.signal
            margin = (high - low) / 80  # a transmitter saturates just beyond its range
            return 0.0 if value is None else min(max(binding.to_signal(value), low - margin), high + 6 * margin)
        if value is None:
            return None
        if junction := binding.cold_junction:
            junction_c = Terminals(self._wiring, junction.device, self._plant).measure(junction.channel.name)
            return type_k_mv(value) - type_k_mv(self._plant.truth.room_c if junction_c is None else junction_c)
        return float(bool(value) != binding.invert) if binding.channel.unit == "" else value

    def panel_c(self) -> float | None:
        """What a panel controller's own probe feels."""
        if "temperature" in self._roles or "setpoint" not in self._roles:
            return self.measure("temperature")
        return self._plant.panel(self._roles["setpoint"]).reading_c

    def panel_percent(self) -> float:
        """The power that a panel controller is giving."""
        role = self._roles.get("setpoint") or _SETPOINT_OF.get(self._roles.get("output", ""))
        return self._plant.panel(role).output_percent if role else 0.0

    def drive(self, channel: str, value: float | None) -> None:
        if role := self._roles.get(channel):
            binding = self._wiring.bindings[role]
            if value is not None:
                value = 100 * value if binding.switched else binding.from_signal(value)
            self._plant.drive(role, value)
