"""A continuous fluidized bed of paddy, after Prachayawarakorn, Tia, Poopaiboon and Soponronnarit, Comparison of
performances of pulsed and conventional fluidised-bed dryers.

Grain moves in plug flow, and leaves each element at the temperature of that element's exhaust. The balances are from
first principles, since the printed one cancels its own latent heat. Amounts are per kilogram of dry grain.
"""

from dataclasses import dataclass
from math import log

import numpy as np

from models import air
from models.conservation import Balance, Balances
from models.errors import ModelError
from models.moisture import Array
from models.properties import fluids
from models.thin_layer import page
from models.validity import Span, require_positive

AIR = Span("air at", 90, 150, "°C", "the hot-air drying equation")
SPECIFIC_AIR = Span("a specific air flow of", 0.03, 0.16, "kg/(s kg)", "the hot-air drying equation")
BURNER_EFFICIENCY = {"husk": 0.7, "diesel": 1.0}
_FAN_EFFICIENCY = 0.8


def page_constants(air_c: float, specific_air_per_s: float) -> tuple[float, float]:
    """x and y of MR = exp(−x t^y). The time is in minutes: the printed seconds would dry the grain completely.

    The first temperature in y is printed as an undefined mixed one, and is taken as the inlet's.

    >>> [round(each, 3) for each in page_constants(145, 0.03)]
    [0.178, 0.647]
    """
    require_positive(specific_air_per_s=specific_air_per_s)
    s = specific_air_per_s
    x = 0.001631 * air_c - 1.16202 * s + 0.004153 * s * air_c + 0.147383 * log(s) + 0.474743
    y = -0.00322 * air_c - 0.83596 * s + 0.020319 * s * air_c - 0.14315 * log(s) + 0.548493
    if x <= 0 or y <= 0:
        raise ModelError(f"the drying equation gives no drying at {air_c:g} °C and {s:.3g} kg/(s kg). Give more air.")
    return x, y


def specific_air_per_s(air_c: float, velocity_m_s: float, dry_kg_m2: float, duty: float = 1.0) -> float:
    """Air per second for each kilogram of dry grain. Pulsed air, on for a share `duty`, counts by its mean."""
    return air.density_kg_m3(air_c, 0) * velocity_m_s * duty / dry_kg_m2


def recycled(fresh: tuple[float, float], exhaust: tuple[float, float], share: float) -> tuple[float, float]:
    """The air before the heater, with that share of it from the exhaust. Each is °C and a humidity ratio.

    >>> [round(each, 3) for each in recycled((30, 0.02), (70, 0.02), 0.75)]
    [60.0, 0.02]
    """
    humidity = (1 - share) * fresh[1] + share * exhaust[1]
    enthalpy = (1 - share) * fluids.air_enthalpy_j_kg(*fresh) + share * fluids.air_enthalpy_j_kg(*exhaust)
    return fluids.air_temperature_c(enthalpy, humidity), humidity


@dataclass(frozen=True)
class CrossFlow:
    air_c: float
    specific_air_per_s: float
    residence_s: float
    initial_db: float
    start_c: float
    room_c: float
    room_humidity_ratio: float
    recycled_share: float = 0.0
    equilibrium_db: float = 0.0  # assumed
    elements: int = 100


@dataclass(frozen=True, eq=False)
class CrossFlowRun:
    time_s: Array
    moisture_db: Array
    grain_c: Array
    exhaust_c: float
    exhaust_humidity_ratio: float
    mixed_c: float  # before the heater
    heat_j_kg: float  # into the air, per kilogram of water
    air_m3_kg: float  # at the inlet, per kilogram of water
    fogs: bool  # somewhere, the equation takes more water than the air can hold
    balances: Balances  # round the whole dryer, with its heater and its return duct

    def fuel_j_kg(self, burner_efficiency: float) -> float:
        return self.heat_j_kg / burner_efficiency

    def electricity_j_kg(self, pressure_drop_pa: float) -> float:
        return pressure_drop_pa * self.air_m3_kg / _FAN_EFFICIENCY


def dry_cross_flow(bed: CrossFlow) -> CrossFlowRun:
    require_positive(residence_s=bed.residence_s, elements=bed.elements)
    if not 0 <= bed.recycled_share < 1:
        raise ModelError("some exhaust must leave, to carry the water off. Recycle less than all of it.")
    if bed.initial_db <= bed.equilibrium_db or bed.air_c <= bed.room_c:
        raise ModelError("the grain must start wetter than its equilibrium, and the air be hotter than the room.")
    time_s = np.linspace(0, bed.residence_s, bed.elements + 1)
    ratio = page(time_s / 60, *page_constants(bed.air_c, bed.specific_air_per_s))
    moisture_db = bed.equilibrium_db + (bed.initial_db - bed.equilibrium_db) * ratio
    air_kg, water_kg = bed.specific_air_per_s * bed.residence_s, float(moisture_db[0] - moisture_db[-1]) / 100
    # The equation takes no account of humidity, so the loop's own can be written down.
    inlet = bed.room_humidity_ratio + bed.recycled_share / (1 - bed.recycled_share) * water_kg / air_kg

    share_kg, capacity = air_kg / bed.elements, fluids.rice_heat_j_kgk(moisture_db)
    humidities, grain_c = (inlet - np.diff(moisture_db) / 100 / share_kg).tolist(), [bed.start_c]
    for n, humidity in enumerate(humidities):
        brought_j = share_kg * (fluids.air_enthalpy_j_kg(bed.air_c, inlet) - fluids.air_enthalpy_j_kg(0, humidity))
        held_j_k = capacity[n + 1] + share_kg * air.humid_heat_j_kgk(humidity)
        grain_c.append(float((capacity[n] * grain_c[-1] + brought_j) / held_j_k))
    exhausts = list(zip(grain_c[1:], humidities, strict=True))
    humidity = float(np.mean(humidities))
    enthalpy = float(np.mean([fluids.air_enthalpy_j_kg(*each) for each in exhausts]))
    exhaust_c = fluids.air_temperature_c(enthalpy, humidity)
    if fluids.saturation_share(exhaust_c, humidity) > 1:
        raise ModelError("the exhaust would be past saturation, so it cannot carry that water. Recycle or load less.")

    room = bed.room_c, bed.room_humidity_ratio
    mixed_c, _ = recycled(room, (exhaust_c, humidity), bed.recycled_share)
    heat_j = air_kg * air.humid_heat_j_kgk(inlet) * (bed.air_c - mixed_c)
    vented_kg = air_kg * (1 - bed.recycled_share)
    warmed_j = float(capacity[-1] * grain_c[-1] - capacity[0] * grain_c[0])
    return CrossFlowRun(
        time_s=time_s,
        moisture_db=moisture_db,
        grain_c=np.array(grain_c),
        exhaust_c=exhaust_c,
        exhaust_humidity_ratio=humidity,
        mixed_c=mixed_c,
        heat_j_kg=heat_j / water_kg,
        air_m3_kg=air_kg * (1 + inlet) / air.density_kg_m3(bed.air_c, inlet) / water_kg,
        fogs=any(fluids.saturation_share(*each) > 1 for each in exhausts),
        balances=Balances(
            Balance(0.0, vented_kg * (humidity - bed.room_humidity_ratio), -water_kg),
            Balance(heat_j, vented_kg * (enthalpy - fluids.air_enthalpy_j_kg(*room)), warmed_j),
        ),
    )
