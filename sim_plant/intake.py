"""From the room to the fan, and from the exhaust back to both: pad, preheater, mixing with exhaust, then steam."""

from collections.abc import Set

from models.errors import ModelError
from sim_plant.design import Design
from sim_plant.dew import Drain, adiabatic
from sim_plant.fittings import Pad, Preheater, Recycler, SteamLoop
from sim_plant.vapour import (
    BOILING_C,
    LATENT_J_KG,
    VAPOUR_J_KG_K,
    WATER_J_KG_K,
    enthalpy_j_kg,
    saturated_humidity,
    temperature_of,
)


class Intake:
    """Each step is a `draw`, then a `give_back`. On a rig that uses none of this, neither need be called."""

    def __init__(self, design: Design, room_c: float, humidity: float) -> None:
        self.pad, self.recycler, self.steam = Pad(design), Recycler(design, room_c, humidity), SteamLoop(design, room_c)
        self.drain = Drain()
        self.air_c = room_c  # at the fan
        self._preheater = Preheater(design, room_c)
        self._preheats = design.preheater_effectiveness > 0
        self._loss_w_k = design.duct_size * design.fitting_loss_w_k
        self._lost_j = 0.0
        self._room = self._fresh = self._mixed = (room_c, humidity)
        self._mist = 0.0  # per kg of dry air, where the two streams meet

    @property
    def heat_j(self) -> float:
        """What it holds, and what has left it through the metal and the drain."""
        preheater, recycler, steam = self._preheater, self.recycler, self.steam
        metal_j = preheater.capacity_j_k * preheater.leaving_c + recycler.capacity_j_k * recycler.metal_c
        return metal_j + steam.capacity_j_k * steam.cyclone_c + recycler.air.heat_j + self._lost_j + self.drain.heat_j

    @property
    def water_kg(self) -> float:
        return self.recycler.air.vapour_kg + self.drain.water_kg

    def drive(self, role: str, value: float, faults: Set[str]) -> None:
        match role:
            case "recycle_damper":
                self.recycler.demand = max(0.0, value / 100)
            case "pad_pump":
                self.pad.pump = bool(value)
            case "steam_valve":
                self.steam.coil = bool(value)
                self.steam.switch(faults)
            case _:
                raise ModelError(f'the simulated rig has no output called "{role}".')

    def draw(self, dt_s: float, faults: Set[str], room_c: float, room_humidity: float) -> tuple[float, float]:
        """The temperature and humidity of the gas that reaches the fan in this step."""
        self._room = room_c, room_humidity
        air_c, humidity = self._fresh = self.pad.step(dt_s, faults, room_c, room_humidity)
        if self._preheats:
            air_c = self._preheater.leaving_c
        self.recycler.travel(dt_s, faults)
        if share := self.recycler.share:
            back_c, back_humidity = self.recycler.air.state
            heat_j_kg = (1 - share) * enthalpy_j_kg(air_c, humidity) + share * enthalpy_j_kg(back_c, back_humidity)
            humidity += share * (back_humidity - humidity)
            air_c = temperature_of(heat_j_kg, humidity)
        self._mixed = (air_c, humidity) if humidity <= saturated_humidity(air_c) else adiabatic(air_c, humidity)
        self._mist = humidity - self._mixed[1]
        air_c, humidity = self._mixed

        steam = self.steam
        steam.purge(dt_s)
        self.air_c = steam.cyclone_c if steam.in_use else air_c
        return self.air_c, humidity + (1 + humidity) * steam.share / (1 - steam.share)

    def give_back(self, dt_s: float, air_kg: float, exhaust_c: float, humidity: float) -> tuple[float, float]:
        """The fan drew `air_kg` of dry air, which is now exhaust. Returns the net heat and water that left the rig."""
        recycler, steam, (room_c, room_humidity) = self.recycler, self.steam, self._room
        new_kg = 0.0
        if steam.in_use and air_kg:
            steam_kg = air_kg * (1 + self._mixed[1]) * steam.share / (1 - steam.share)
            back_kg = min(steam_kg, air_kg * humidity)
            new_kg, humidity = steam_kg - back_kg, max(0.0, humidity - back_kg / air_kg)
            steam.exchange(air_kg, self._mixed, back_kg, exhaust_c, new_kg)
        self.drain.take(air_kg * self._mist, self._mixed[0])
        recycler.exchange(dt_s, recycler.share * air_kg, exhaust_c, humidity, self.drain)
        fresh_kg = (1 - recycler.share) * air_kg
        if self._preheats:
            exhaust_c = self._preheater.exchange(fresh_kg, self._fresh, (exhaust_c, humidity))
        self._cool(dt_s, room_c)

        pad_kg = fresh_kg * (self._fresh[1] - room_humidity)
        fed_j = pad_kg * WATER_J_KG_K * self.pad.wet_bulb_c + new_kg * (LATENT_J_KG + VAPOUR_J_KG_K * BOILING_C)
        vented_j = fresh_kg * (enthalpy_j_kg(exhaust_c, humidity) - enthalpy_j_kg(room_c, room_humidity))
        return vented_j - fed_j, fresh_kg * (humidity - room_humidity) - pad_kg - new_kg

    def _cool(self, dt_s: float, room_c: float) -> None:
        preheater, recycler, steam, loss_j_k = self._preheater, self.recycler, self.steam, self._loss_w_k * dt_s
        self._lost_j += loss_j_k * (preheater.leaving_c + recycler.metal_c + steam.cyclone_c - 3 * room_c)
        preheater.leaving_c -= loss_j_k * (preheater.leaving_c - room_c) / preheater.capacity_j_k
        recycler.metal_c -= loss_j_k * (recycler.metal_c - room_c) / recycler.capacity_j_k
        steam.cyclone_c -= loss_j_k * (steam.cyclone_c - room_c) / steam.capacity_j_k
