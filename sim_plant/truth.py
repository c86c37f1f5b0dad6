"""What is really so in the plant, and the books that show that nothing in it is lost."""

from typing import NamedTuple


class Truth(NamedTuple):
    """What is really so. The controller sees none of it."""

    time_s: float
    heater_w: float  # electrical, like the next two
    oven_w: float
    fan_w: float
    air_m_s: float
    inlet_c: float  # the air that reaches the grain; without airflow, the still air at the distributor
    element_c: float
    oven_c: float
    grain_c: float
    exhaust_c: float
    room_c: float
    room_rh_percent: float
    moisture_db: float
    surface_db: float  # the outermost cell of the husk
    centre_db: float
    mass_kg: float
    place: str
    energy_kwh: float
    heater_contactor: bool  # really closed
    oven_contactor: bool
    tempering_timer: bool
    pressure_drop_pa: float
    fluidized: bool
    intake_c: float  # the gas that reaches the fan
    column_c: float  # its wall
    inlet_humidity: float  # kg of vapour per kg of dry air: about 1000 in steam
    recycled_share: float
    steam: bool  # the valve is really open
    wettest_db: float  # of a fixed bed's layers; in a mixed bed both are the mean
    driest_db: float


class Balances(NamedTuple):
    """What is unaccounted for, as a share of the water that moved and of the electricity used."""

    water: float
    energy: float


class Ledger:
    """What has crossed the rig's boundary since it held `held_j` and `held_kg` of water."""

    def __init__(self, held_j: float, held_kg: float, meter_j: float) -> None:
        self._opening_j, self._opening_kg, self._opening_meter_j = held_j, held_kg, meter_j
        self.left_j = self.left_kg = self.moved_kg = 0.0

    def balances(self, held_j: float, held_kg: float, meter_j: float) -> Balances:
        water_kg = self._opening_kg - held_kg - self.left_kg
        electric_j = meter_j - self._opening_meter_j
        energy_j = self._opening_j + electric_j - held_j - self.left_j
        return Balances(abs(water_kg) / max(self.moved_kg, 1e-4), abs(energy_j) / max(electric_j, 1e3))
