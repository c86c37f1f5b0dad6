"""The emulated devices as other programs see them: mbpoll, which is built on libmodbus, and plain bytes."""

import os
import re
import shutil
import subprocess
import threading

import pytest
import serial

from drivers.errors import WiringError
from sim_plant.devices.emulation import Emulation
from sim_plant.plant import Plant
from tests.drivers.bench import Dials, bench, example, single, wire


@pytest.fixture(params=["pty", "tcp"])
def served(request, need):
    need(shutil.which("mbpoll"), "mbpoll")
    with Emulation(wire(example("reference")), Plant(), request.param) as emulation:
        yield emulation


def mbpoll(emulation, unit, table, address, *values, count=1):
    bus = emulation.bus_tables["rs485"]
    line = f"-m tcp -p {bus['port']} {bus['host']}" if "host" in bus else f"-m rtu -b 9600 -P none {bus['port']}"
    words = f"mbpoll -0 -1 -o 5 -a {unit} -t {table} -r {address} {'' if values else f'-c {count}'} {line}".split()
    done = subprocess.run([*words, *map(str, values)], capture_output=True, text=True, timeout=30)
    return [int(word) for word in re.findall(r"^\[\d+\]:\s+(\d+)", done.stdout, re.M)] or done.stderr.strip()


def test_mbpoll_runs_the_plant_and_reads_it(served):
    mbpoll(served, 4, 4, 0x2001, 2500)
    mbpoll(served, 4, 4, 0x2000, 0x12)
    mbpoll(served, 3, 4, 0, 12000)
    mbpoll(served, 2, 0, 0, 1)
    served.step(120)
    plant = served.plant
    assert plant.truth.heater_w == 2000  # nothing undoes a latched relay or an analog output
    assert plant.truth.inlet_c > 40
    counts = mbpoll(served, 1, 4, 0, count=8)
    assert counts[0] * 1370 / 32767 == pytest.approx(plant.sense("inlet"), abs=0.03)
    assert counts[6] == 0xFFFF
    assert (counts[7] * 20 / 32767 - 4) / 16 * 10 == pytest.approx(plant.truth.air_m_s, abs=0.1)
    assert mbpoll(served, 2, 0, 0, count=2) == [1, 0]
    assert mbpoll(served, 4, 4, 0x2102, count=2) == [2500, pytest.approx(2500, abs=5)]
    assert mbpoll(served, 5, 3, 1, count=2) == [round(10 * plant.sense(role)) for role in ("room", "room_humidity")]
    assert "Illegal data address" in mbpoll(served, 1, 4, 100)


@pytest.mark.parametrize(
    ("profile", "protocol", "roles", "exchanges"),
    [
        (
            "waveshare-relay",
            "rtu",
            {},
            [
                ("01 05 00 00 FF 00 8C 3A", ...),
                ("01 05 00 06 FF 00 6C 3B", ...),
                ("01 01 00 00 00 08 3D CC", "01 01 01 41 91 B8"),
                ("01 05 02 00 00 07 8D B0", ...),
                ("01 05 00 00 00 07 8C 08", "01 85 03 02 91"),
                ("01 05 00 FF 00 00 FD FA", ...),
            ],
        ),
        ("waveshare-analog", "rtu", {}, [("01 06 00 00 03 E8 89 74", ...)]),
        ("xy-md02", "rtu", {}, [("01 04 00 01 00 02 20 0B", "01 04 04 01 31 02 22 2A CE")]),
        ("eastron-sdm120", "rtu", {}, [("01 04 00 00 00 02 71 CB", "01 04 04 43 66 33 34 1B 38")]),
        (
            "omron-e5cc",
            "rtu",
            {"inlet": "it.temperature"},
            [
                ("01 03 00 00 00 02 C4 0B", "01 03 04 00 00 03 E8 FA 8D"),
                ("01 03 20 00 00 01 8F CA", "01 03 02 03 E8 B8 FA"),
                ("01 06 00 00 00 01 48 0A", ...),
            ],
        ),
        ("delta-dtb", "ascii", {}, [(b":01050810FF00E3\r\n", ...), (b":0106100103E8FD\r\n", ...)]),
    ],
)
def test_emulators_give_the_replies_that_manuals_print(profile, protocol, roles, exchanges):
    plant = Dials(room=30.5, room_humidity=54.6, inlet=100.0)
    with (
        Emulation(wire(single(profile, roles, protocol=protocol)), plant) as emulation,
        serial.Serial(emulation.bus_tables["line"]["port"], timeout=5) as port,
    ):
        for sent, reply in exchanges:
            sent = bytes.fromhex(sent) if protocol == "rtu" else sent
            reply = sent if reply is ... else bytes.fromhex(reply)
            port.write(sent)
            assert port.read(len(reply)) == reply


@pytest.mark.parametrize("name", ["reference", "bare", "instrumented"])
@pytest.mark.parametrize("transport", [None, "pty", "tcp"])
def test_the_bus_tables_reach_every_role_of_a_rig(name, transport):
    with bench(example(name), Plant(), transport=transport) as rig:
        assert wire(example(name) | {"bus": rig.emulation.bus_tables}) == rig.emulation.wiring
        readings = rig.tick(3, fan=100, oven_setpoint=None)
        assert {each[1:] for each in readings.values()} == {("good", 0)}
        assert readings["inlet"].value == pytest.approx(rig.plant.sense("inlet"), abs=0.03)


def test_a_rig_without_a_contactor_has_its_heater_wired_straight_through():
    with bench(single("waveshare-relay", {"heater": "it.relay0"}), Plant()) as rig:
        rig.tick(heater=100)
        assert rig.plant.truth.heater_w == 4000


def test_an_unknown_quirk_is_refused():
    with pytest.raises(WiringError, match=r'no quirk "sticky"\. It has: pulse-not-restarted'):
        Emulation(wire(example("reference")), Dials(), quirks={"relays": ["sticky"]})


def test_nothing_is_left_open():
    before = threading.active_count(), len(os.listdir("/dev/fd"))
    with bench(example("instrumented")) as rig:
        rig.tick()
    assert (threading.active_count(), len(os.listdir("/dev/fd"))) == before
