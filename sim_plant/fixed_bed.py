"""A deep bed that does not mix: layers of grain, through which the air passes in turn."""

from dataclasses import replace
from statistics import fmean

from sim_plant.grain import STEAMY, Grain
from sim_plant.lot import Lot
from sim_plant.vapour import Pocket

_LAYERS = 8
_LONGEST_WAIT_S = 5.0
_PARCEL_SHARE = 0.05  # of a layer's dry mass: so little air cannot make its temperature ring
_EVENING_S = 7200.0  # for the temperatures of resting layers to even out


class FixedBed:
    """Stands in for a `Grain`. The layers keep their order wherever the load is moved.

    For speed the air goes through in parcels of a few seconds: it gathers below the bed, and leaves from above it.
    """

    def __init__(self, lot: Lot, temperature_c: float, humidity: float) -> None:
        self.layers = [Grain(replace(lot, load_kg=lot.load_kg / _LAYERS), temperature_c) for _ in range(_LAYERS)]
        self._below, self._above = Pocket(), Pocket()
        self._above.add(_PARCEL_SHARE * lot.dry_kg / _LAYERS, temperature_c, humidity)
        self._waited_s = self._travel_m = self._owed_j = 0.0
        self._take_means()

    @property
    def water_kg(self) -> float:
        return sum(layer.water_kg for layer in self.layers) + self._below.vapour_kg + self._above.vapour_kg

    @property
    def heat_j(self) -> float:
        return sum(layer.heat_j for layer in self.layers) + self._below.heat_j + self._above.heat_j + self._owed_j

    @property
    def moistures_db(self) -> tuple[float, float, float, float]:
        surfaces, centres, means, _ = zip(*(layer.moistures_db for layer in self.layers), strict=True)
        return fmean(surfaces), fmean(centres), max(means), min(means)

    def spill(self, share: float) -> tuple[float, float]:
        heats_j, waters_kg = zip(*(layer.spill(share) for layer in self.layers), strict=True)
        self._take_means()
        return sum(heats_j), sum(waters_kg)

    def rest(self, dt_s: float, heat_w: float) -> None:
        if self._below.air_kg:
            self._catch_up()
        self._waited_s += dt_s
        self._owed_j += heat_w * dt_s
        if self._waited_s >= _LONGEST_WAIT_S:
            self._catch_up()

    def blow(self, dt_s: float, air_kg_s: float, air_m_s: float, air_c: float, humidity: float) -> tuple[float, float]:
        if self._waited_s and (humidity > STEAMY or not self._below.air_kg):
            self._catch_up()
        if humidity > STEAMY:  # it condenses too quickly to wait
            return self._pass(dt_s, air_kg_s, air_m_s, air_c, humidity)
        self._waited_s += dt_s
        self._travel_m += air_m_s * dt_s
        self._below.add(air_kg_s * dt_s, air_c, humidity)
        if self._waited_s >= _LONGEST_WAIT_S or self._above.air_kg < 1.01 * air_kg_s * dt_s:
            self._catch_up()
        return self._above.take(air_kg_s * dt_s)

    def _catch_up(self) -> None:
        dt_s, air_kg = self._waited_s, self._below.air_kg
        if air_kg:
            self._above.add(air_kg, *self._pass(dt_s, air_kg / dt_s, self._travel_m / dt_s, *self._below.state))
        else:
            evening_w_k = self.layers[0].dry_kg * self.layers[0].lot.crop.solids_j_kg_k / _EVENING_S
            for layer in self.layers:
                evening_w = evening_w_k * (self.temperature_c - layer.temperature_c)
                layer.rest(dt_s, self._owed_j / dt_s / _LAYERS + evening_w)
            self._take_means()
        self._below = Pocket()
        self._waited_s = self._travel_m = self._owed_j = 0.0

    def _pass(self, dt_s: float, air_kg_s: float, air_m_s: float, air_c: float, humidity: float) -> tuple[float, float]:
        for layer in self.layers:
            air_c, humidity = layer.blow(dt_s, air_kg_s, air_m_s, air_c, humidity)
        self._take_means()
        return air_c, humidity

    def _take_means(self) -> None:
        self.dry_kg = _LAYERS * self.layers[0].dry_kg
        self.temperature_c = sum(layer.temperature_c for layer in self.layers) / _LAYERS
        self.moisture_db = sum(layer.moisture_db for layer in self.layers) / _LAYERS
        self.mass_kg = self.dry_kg * (1 + self.moisture_db / 100)
