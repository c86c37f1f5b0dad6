"""The emulator for each packaged profile."""

from collections.abc import Mapping

from drivers.errors import WiringError
from drivers.wiring import Device
from sim_plant.devices import drives, instruments, loggers, outputs, panels
from sim_plant.devices.emulator import Emulator
from sim_plant.devices.profiled import Profiled

EMULATORS: Mapping[str, type[Emulator]] = {
    "abb-acs355": drives.AbbDrive,
    "adam-4018p": loggers.Adam4118,
    "adam-4018p-ascii": instruments.Adam4018Ascii,
    "adam-4068": outputs.Adam4068,
    "adam-4118": loggers.Adam4118,
    "adam-4118-ascii": instruments.AdamAscii,
    "and-balance": instruments.AAndD,
    "center-309": instruments.Center309,
    "delta-dtb": panels.DeltaDtb,
    "delta-ms300": drives.DeltaDrive,
    "delta-vfd-e": drives.DeltaDrive,
    "eastron-sdm120": loggers.Sdm120,
    "eastron-sdm630": loggers.Sdm630,
    "eurotherm-3200": panels.Eurotherm3200,
    "icpdas-i7018": instruments.I7018,
    "icpdas-m7018": loggers.M7018,
    "max31855": instruments.Max31855,
    "max31856": instruments.Max31856,
    "mettler-sics": instruments.Mettler,
    "ohaus-scout": instruments.Ohaus,
    "omega-cn7500": panels.DeltaDtb,
    "omron-e5cc": panels.OmronE5cc,
    "tc4": instruments.Tc4,
    "vaisala-hmp110": loggers.Vaisala,
    "vaisala-hmp60": loggers.Vaisala,
    "waveshare-analog": outputs.WaveshareAnalog,
    "waveshare-analog-b": outputs.WaveshareAnalogB,
    "waveshare-relay": outputs.WaveshareRelay,
    "waveshare-relay-d": outputs.WaveshareRelayD,
    "xy-md02": loggers.XyMd02,
    "yokogawa-gx": loggers.Gx,
    "yokogawa-mw100": loggers.Mw100,
}


def emulator_for(device: Device) -> type[Emulator]:
    if device.model in EMULATORS:
        return EMULATORS[device.model]
    if device.profile.driver != "modbus":
        raise WiringError(
            f"device.{device.name}: only Modbus profiles of your own can be emulated. Use a packaged one."
        )
    return Profiled
