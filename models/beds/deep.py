"""A deep fixed bed, after ElGamal, Ronsse and Pieters (2013), Multi-scale model for heat and mass transfer during rice
drying.

Air rises in plug flow and holds nothing back. At each height, heat and moisture diffuse in the material's own sphere,
and water evaporates or condenses at its surface. The paper's slabs need an area factor that it does not give, so the
bed's true area is used. Its hm has the size of a coefficient for vapour, and acts on the air's humidity here.
"""

from collections.abc import Callable
from math import expm1, inf
from typing import Literal, NamedTuple

import numpy as np

from models import air
from models.conservation import Balance, Balances
from models.diffusion.flux import drawn_down
from models.errors import ModelError
from models.kernel import shared_kernel
from models.material import Material
from models.moisture import Array
from models.properties import fluids, transfer
from models.properties.fluids import VAPOUR_J_KGK, WATER_J_KGK
from models.validity import require_positive

Kind = Literal["non-equilibrium", "stack", "mean-layer"]
CONDUCTIVITY_W_MK = 0.15  # of a kernel; assumed, and of little weight
_HEAT_MODES = 4
_DEW_DB = 1e4  # past saturation the isotherm rises this steeply, so that the excess condenses


class Air(NamedTuple):
    temperature_c: float
    humidity_ratio: float


class _Response(NamedTuple):
    """One layer's surface at the end of a step: where it would be if sealed, and how far it gives to a flux."""

    sealed_db: float
    db_per_db: float
    sealed_c: float
    k_per_k: float
    mean_db: float
    mean_c: float


def film_coefficients(air_c: float, flux_kg_m2s: float, diameter_m: float) -> tuple[float, float]:
    """ElGamal's hc and hm. Past their peak, a single sphere's take over once those are larger."""
    held = min(flux_kg_m2s, transfer.ELGAMAL_PEAK_KG_M2S)
    heat, mass = transfer.elgamal_heat(held), transfer.elgamal_mass(held)
    if flux_kg_m2s == held:
        return heat, mass
    gas = fluids.dry_air(air_c)
    growth = max(transfer.ranz_marshall(gas, flux_kg_m2s / gas.density_kg_m3, diameter_m) / heat, 1.0)
    return growth * heat, growth * mass


class DeepBed:
    """One square metre of bed. Steps are implicit, so any length is stable, and the air may change at each.

    The two older models are kinds of it. In a "stack" of thin layers, air leaves each in balance with the surface of
    its grain. A "mean-layer" is one thin layer, in the mean of the inlet and the exhaust.

    >>> from models.material import packaged_material
    >>> bed = DeepBed(packaged_material("rice-long"), depth_m=0.25, initial_db=25, start_c=25)
    >>> for _ in range(60):
    ...     exhaust = bed.step(10, Air(45, 0.01), flux_kg_m2s=0.16)
    >>> bool(bed.moisture_db[0] < bed.moisture_db[-1]), exhaust.temperature_c < 30
    (True, True)
    """

    def __init__(
        self,
        material: Material,
        depth_m: float,
        initial_db: float,
        start_c: float,
        layers: int = 20,
        voidage: float = 0.5,
        kind: Kind = "non-equilibrium",
        conductivity_w_mk: float = CONDUCTIVITY_W_MK,
    ) -> None:
        require_positive(depth_m=depth_m, initial_db=initial_db, layers=layers, solid_share=1 - voidage)
        layers = 1 if kind == "mean-layer" else layers
        self.material, self.kind = material, kind
        self.heights_m: Array = (np.arange(layers) + 0.5) * depth_m / layers
        self.layer_kg = material.kernel.density_kg_m3 * (1 - voidage) * depth_m / layers  # of dry solids
        self.leaving = [Air(start_c, 0.0)] * layers  # the air above each layer, when it last blew
        self._area_m2 = 3 * (1 - voidage) / material.kernel.radius_m * depth_m / layers
        self._conduction = conductivity_w_mk / (material.kernel.density_kg_m3 * material.kernel.radius_m**2)
        self._kernel = material.modes()
        self._heat_kernel = shared_kernel(None, 0.0, _HEAT_MODES)
        self._moisture = self._kernel.uniform(np.full(layers, float(initial_db)))
        self._heat = self._heat_kernel.uniform(np.full(layers, float(start_c)))
        self._drying_db_s = [0.0] * layers
        self._held_at_start = self._held()
        self._picked_up_kg = self._given_up_j = self._vapour_j = 0.0

    @property
    def moisture_db(self) -> Array:
        """Each layer's mean, from the floor upwards."""
        return self._moisture[:, 0].copy()

    @property
    def surface_db(self) -> Array:
        return self._moisture @ self._kernel.surface

    @property
    def grain_c(self) -> Array:
        return self._heat[:, 0].copy()

    @property
    def balances(self) -> Balances:
        """The air at the floor and the top alone, against the grain alone."""
        water_kg, heat_j = (now - then for now, then in zip(self._held(), self._held_at_start, strict=True))
        return Balances(Balance(0.0, self._picked_up_kg, water_kg), Balance(self._given_up_j, self._vapour_j, heat_j))

    def step(self, dt_s: float, inlet: Air, flux_kg_m2s: float) -> Air:
        """Blow this much dry air for `dt_s`, and return the exhaust. Without air the layers rest, sealed."""
        require_positive(dt_s=dt_s)
        if not (0 <= flux_kg_m2s < inf and 0 <= inlet.humidity_ratio < inf and -50 <= inlet.temperature_c <= 200):
            raise ModelError("a bed needs air of −50 to 200 °C, and no negative flow or humidity.")
        mean_db, mean_c = self.moisture_db, self.grain_c
        fourier = dt_s * self.material.fourier_per_s(mean_c, mean_db)
        heat_fourier = dt_s * self._conduction / self.material.heat_capacity_j_kgk(mean_db)
        if self.kind != "non-equilibrium":
            heat_fourier = np.full_like(mean_c, 1e9)  # a thin layer has one temperature
        self._moisture = self._kernel.rest(self._moisture, fourier)
        self._heat = self._heat_kernel.rest(self._heat, heat_fourier)
        if flux_kg_m2s < 1e-9:
            return self.leaving[-1]

        draw, heat_draw = drawn_down(self._kernel, fourier), drawn_down(self._heat_kernel, heat_fourier)
        skin = 1 / (3 * (self.material.kernel.biot or inf) * fourier)
        heat_surface = self._heat_kernel.surface
        columns = (
            self.surface_db,
            draw @ self._kernel.surface + skin,
            self._heat @ heat_surface,
            heat_draw @ heat_surface,
        )
        air_kg_kg, shares = flux_kg_m2s * dt_s / self.layer_kg, self._approach(inlet, flux_kg_m2s)
        stream, changes = inlet, []
        for n, row in enumerate(np.column_stack([*columns, mean_db, mean_c]).tolist()):
            guess_db = self._drying_db_s[n] * dt_s
            loss_db, warming_k, stream = self._exchange(_Response(*row), stream, air_kg_kg, shares, guess_db)
            self._drying_db_s[n], self.leaving[n] = loss_db / dt_s, stream
            changes.append((loss_db, warming_k))
        losses, warmings = np.array(changes).T
        self._moisture -= losses[:, None] * draw
        self._heat += warmings[:, None] * heat_draw

        air_kg, cooled_k = flux_kg_m2s * dt_s, inlet.temperature_c - stream.temperature_c
        picked_up_kg = air_kg * (stream.humidity_ratio - inlet.humidity_ratio)
        self._picked_up_kg += picked_up_kg
        self._given_up_j += air_kg * air.humid_heat_j_kgk(inlet.humidity_ratio) * cooled_k
        self._vapour_j += picked_up_kg * fluids.vapour_enthalpy_j_kg(stream.temperature_c)
        return stream

    def _approach(self, inlet: Air, flux_kg_m2s: float) -> tuple[float, float]:
        """The share of the way to the surface's temperature, and to its humidity, that air goes in one layer."""
        if self.kind != "non-equilibrium":
            return (1.0, 1.0) if self.kind == "stack" else (2.0, 2.0)
        heat, mass = film_coefficients(inlet.temperature_c, flux_kg_m2s, 2 * self.material.kernel.radius_m)
        heat_units = heat * self._area_m2 / (flux_kg_m2s * air.humid_heat_j_kgk(inlet.humidity_ratio))
        return -expm1(-heat_units), -expm1(-mass * air.density_kg_m3(*inlet) * self._area_m2 / flux_kg_m2s)

    def _exchange(
        self, layer: _Response, entering: Air, air_kg_kg: float, shares: tuple[float, float], guess_db: float
    ) -> tuple[float, float, Air]:
        """The loss of moisture that puts the surface on the isotherm, with its warming and the air that leaves."""
        air_c, humidity = entering
        stream_j_k = air_kg_kg * air.humid_heat_j_kgk(humidity)
        film_j_k, humidity_per_db = stream_j_k * shares[0], 1 / (100 * air_kg_kg * shares[1])
        capacity_j_k, equilibrium_db = self.material.heat_capacity_j_kgk(layer.mean_db), self.material.equilibrium_db

        def warming_k(loss_db: float) -> float:
            water = loss_db / 100
            vapour_j = water * (fluids.vapour_enthalpy_j_kg(layer.sealed_c) - WATER_J_KGK * layer.mean_c)
            resists_j_k = capacity_j_k - water * WATER_J_KGK + layer.k_per_k * (film_j_k + water * VAPOUR_J_KGK)
            return (film_j_k * (air_c - layer.sealed_c) - vapour_j) / resists_j_k

        def excess_db(loss_db: float) -> float:
            surface_c = layer.sealed_c + layer.k_per_k * warming_k(loss_db)
            rh = fluids.saturation_share(surface_c, humidity + loss_db * humidity_per_db)
            wanted_db = equilibrium_db(surface_c, 100 * rh) + _DEW_DB * min(max(rh - 1, 0.0), 1.0)
            return layer.sealed_db - layer.db_per_db * loss_db - wanted_db

        loss_db = _falling_root(excess_db, guess_db, -humidity / humidity_per_db, layer.mean_db, layer.db_per_db)
        warming = warming_k(loss_db)
        surface_c, vapour_j_k = layer.sealed_c + layer.k_per_k * warming, loss_db / 100 * VAPOUR_J_KGK
        leaving_c = air_c + (film_j_k + vapour_j_k) * (surface_c - air_c) / (stream_j_k + vapour_j_k)
        return loss_db, warming, Air(leaving_c, humidity + loss_db / 100 / air_kg_kg)

    def _held(self) -> tuple[float, float]:
        heat_j_kg = self.material.heat_capacity_j_kgk(self.moisture_db) @ self.grain_c
        return self.layer_kg * float(self.moisture_db.sum()) / 100, self.layer_kg * float(heat_j_kg)


def _falling_root(function: Callable[[float], float], x: float, low: float, high: float, slope: float) -> float:
    """The secant method from a good guess, with bisection where it strays. A live run must not load SciPy for this."""
    x = min(max(x, low), high)
    value = function(x)
    for turn in range(100):
        low, high = (x, high) if value > 0 else (low, x)
        if abs(value) < 1e-5 or high - low < 1e-13:
            break
        after = x + value / slope
        if not low < after < high or (turn > 8 and turn % 2):
            after = (low + high) / 2
        value_after = function(after)
        slope = max((value - value_after) / (after - x), 1e-9)
        x, value = after, value_after
    return x
