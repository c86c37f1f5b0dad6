"""The pulser, damper, pad and steam, and a rough picture of what they do to the air that reaches the heater."""

from controller.core.equipment import Equipment
from controller.core.signals import Demand, Supply
from models.air import humidity_ratio
from models.air_path.pad import wet_bulb_c

_DAMPER_PERCENT_S = 0.25  # slowly enough for the heater to follow
_EXHAUST_SHARE = 0.85  # of the inlet's rise, that is left in the exhaust; the integral finds the rest
_RETURNED_STEAM_C = 100.0
_STEAM_OVER_AIR = 1.25  # heat capacity, by volume
_INTAKE_LAG_S, _PURGE_S = 90.0, 10.0


class Supplier:
    """The picture rests on no probe of its own, so that no fault in one can throw the heater."""

    def __init__(self, equipment: Equipment) -> None:
        self._equipment = equipment
        room, pad, preheater = equipment.room, equipment.pad, equipment.preheater
        wet_c = wet_bulb_c(room.temperature_c, humidity_ratio(room.temperature_c, room.rh_percent)) if pad else 0.0
        self._pad_k = (wet_c - room.temperature_c) * pad.efficiency_percent / 100 if pad else 0.0
        self._recovered = _EXHAUST_SHARE * preheater.effectiveness_percent / 100 if preheater else 0.0
        self.applied = Supply()
        self.intake_k = 0.0  # above the room
        self.capacity = 1.0  # of the gas, over air's

    def apply(self, dt_s: float, demand: Demand, is_blowing: bool, headroom: float, steam: bool) -> None:
        """`headroom` is the share of the wanted rise that the fan does not give by itself, or 0 with the heat off."""
        wanted, applied = demand.supply, self.applied
        recycle = 0.0
        if headroom > 0:
            room_for = max(1 - (1 - headroom) / (1 - self._recovered), 0.0) / _EXHAUST_SHARE
            most = min(wanted.recycle_percent, 100 * room_for)
            step = _DAMPER_PERCENT_S * dt_s
            recycle = round(min(max(most, applied.recycle_percent - step), applied.recycle_percent + step), 2)
        pulsed = wanted.pulsed if demand.air_m_s > 0 else applied.pulsed  # it keeps turning while the fan runs on
        self.applied = Supply(pulsed and is_blowing, recycle, wanted.pad and is_blowing, steam)

    def follow(self, dt_s: float, inlet_k: float, room_c: float) -> None:
        """`inlet_k` is the inlet's rise above the room."""
        applied = self.applied
        fresh_k = self._pad_k * applied.pad
        fresh_k += self._recovered * (inlet_k - fresh_k)
        mixed_k = fresh_k + applied.recycle_percent / 100 * (_EXHAUST_SHARE * inlet_k - fresh_k)
        towards_k = _RETURNED_STEAM_C - room_c if applied.steam else mixed_k
        self.intake_k += (towards_k - self.intake_k) * dt_s / (dt_s + _INTAKE_LAG_S)
        self.capacity += ((_STEAM_OVER_AIR if applied.steam else 1) - self.capacity) * dt_s / (dt_s + _PURGE_S)
