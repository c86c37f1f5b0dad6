"""The fan, and the airflow at which its pressure meets the duct's and the bed's."""

from math import sqrt

from sim_plant.crop import Crop
from sim_plant.design import Design
from sim_plant.grain import SPHERICITY

_VISCOUS_SHARE = 0.15  # of a fixed bed's pressure drop at fluidization; Ergun's equation for 3.5 mm kernels
_HOT_SHARE = 0.3  # of the duct's resistance, that lies after the heater
_RESTRICTED_RESISTANCE = 3.0
_GRAVITY_M_S2 = 9.81
_VOIDAGE = 0.5  # of a deep bed of paddy (ElGamal, Ronsse and Pieters 2013)
_AIR_PA_S, _AIR_KG_M3 = 1.9e-5, 1.12  # near 40 °C
_WEAKEST_FAN_PA = 500.0


class Blower:
    def __init__(self, design: Design) -> None:
        self._design = design
        self._area_m2 = design.area_m2
        self._shutoff_pa = design.fan_shutoff_pa
        if design.fixed_bed:  # a fan as efficient as the published one, at its own power and airflow
            self._shutoff_pa = max(_WEAKEST_FAN_PA, self._shutoff_pa * design.fan_w / Design.fan_w / design.duct_size)
        self.speed = 0.0  # the drive's output, 0 to 1
        self.power_w = 0.0  # electrical
        self.work_w = 0.0  # the part of it that goes with moving air
        self.air_m_s = 0.0  # superficial, at the distributor
        self.bed_pa = 0.0
        self._delivery = 1.0  # falls to 0 as a stalled fan coasts down, or a duct closes

    def step(
        self,
        dt_s: float,
        demand: float,
        cut_off: bool,
        restricted: bool,
        expansion: float,
        load_kg: float,
        dry_kg: float,
        crop: Crop,
    ) -> None:
        """`expansion` is hot air's volume over cold air's. `load_kg` lies in the column, `dry_kg` of it solids."""
        design = self._design
        ramp = dt_s / design.fan_ramp_s
        if demand != self.speed:
            self.speed = min(max(demand, self.speed - ramp), self.speed + ramp)
        speed = self.speed
        if cut_off:
            self._delivery = max(0.0, self._delivery - dt_s / design.fan_coast_s)
        elif self._delivery < 1:
            self._delivery = min(1.0, self._delivery + ramp)
        turning = speed * self._delivery
        self.power_w = design.fan_w * (0.1 * speed + 0.9 * turning**3)
        if turning < 1e-3:
            self.air_m_s = self.bed_pa = self.work_w = 0.0
            return
        self.work_w = self.power_w * self._delivery * min(1.0, 3 * turning)

        # The fan's head goes on duct × velocity², and on the bed: by Ergun's law until the air carries its weight.
        head_pa = self._shutoff_pa * turning**2
        duct = self._shutoff_pa * (1 + _HOT_SHARE * (expansion - 1)) / (design.full_fan_m_s * expansion) ** 2
        if restricted:
            duct *= _RESTRICTED_RESISTANCE
        bed_pa, lifts_m_s = load_kg * _GRAVITY_M_S2 / self._area_m2, crop.fluidization_m_s
        if design.fixed_bed:
            linear, square = _ergun(dry_kg / self._area_m2, crop)
        elif head_pa - bed_pa >= duct * lifts_m_s**2:
            self.air_m_s, self.bed_pa = sqrt((head_pa - bed_pa) / duct), bed_pa
            return
        else:
            linear, square = bed_pa * _VISCOUS_SHARE / lifts_m_s, bed_pa * (1 - _VISCOUS_SHARE) / lifts_m_s**2
        self.air_m_s = air_m_s = 2 * head_pa / (linear + sqrt(linear**2 + 4 * (duct + square) * head_pa))
        self.bed_pa = (linear + square * air_m_s) * air_m_s


def _ergun(dry_kg_m2: float, crop: Crop) -> tuple[float, float]:
    """A packed bed's pressure drop per velocity, and per velocity squared."""
    depth_m = dry_kg_m2 / (crop.solids_kg_m3 * (1 - _VOIDAGE))
    fineness_per_m = (1 - _VOIDAGE) / (2 * crop.radius_m * SPHERICITY)
    packing = depth_m * fineness_per_m / _VOIDAGE**3
    return 150 * _AIR_PA_S * fineness_per_m * packing, 1.75 * _AIR_KG_M3 * packing
