"""Exact requests and replies. "Printed" frames stand in a maker's manual or wiki; the rest are built from its map."""

import time
from contextlib import closing

import pytest

from drivers import dcon
from drivers.catalog import connect
from drivers.errors import RefusedError
from drivers.modbus import Block, Modbus
from drivers.port import Port
from drivers.wiring import Bus
from tests.drivers.bench import LOOP, rtu, scripted, single, wire


def converse(profile, roles, exchanges, writes=None, **settings):
    """Scan the device once, or else make these writes. Returns its channels' samples."""
    tables = single(profile, roles, **settings)
    with scripted(*exchanges) as path:
        tables["bus"]["line"] |= {"port": path, "gap": "0 s"}
        wiring = wire(tables)
        port, drivers = connect(wiring, "line")
        with closing(port):
            for role, value in writes or ():
                drivers["it"].write(wiring.bindings[role], value, float("inf"))
            return {} if writes else {key: value for step in drivers["it"].scan() for key, value in step.items()}


def over(protocol, exchanges, work):
    with scripted(*exchanges) as path, closing(Port(Bus("line", protocol, path, timeout_s=3))) as port:
        return work(port if protocol == "serial" else Modbus(port, time.monotonic))


@pytest.mark.parametrize(
    ("protocol", "sent", "reply", "work", "result"),
    [
        # Omron H175
        (
            "rtu",
            "01 10 21 05 00 02 04 03 E8 FC 18 66 BB",
            "01 10 21 05 00 02 5B F5",
            lambda m: m.write_registers(1, 0x2105, [1000, 0xFC18]),
            None,
        ),
        (
            "rtu",
            "01 10 01 0A 00 04 08 00 00 03 E8 FF FF FC 18 8D E9",
            "01 10 01 0A 00 04 E0 34",
            lambda m: m.write_registers(1, 0x010A, [0, 1000, 0xFFFF, 0xFC18]),
            None,
        ),
        # Delta temperature controllers and drives
        (
            "ascii",
            b":010310000002EA\r\n",
            b":01030401F4000003\r\n",
            lambda m: m.read(1, Block("holding", 0x1000, 2)),
            [500, 0],
        ),
        ("ascii", b":0106100103E8FD\r\n", ..., lambda m: m.write_registers(1, 0x1001, [1000]), None),
        ("ascii", b":01050810FF00E3\r\n", ..., lambda m: m.write_coil(1, 0x0810, 0xFF00), None),
        (
            "rtu",
            "01 03 21 02 00 02 6F F7",
            "01 03 04 17 70 00 00 FE 5C",
            lambda m: m.read(1, Block("holding", 0x2102, 2)),
            [6000, 0],
        ),
        # Waveshare
        ("rtu", "01 05 02 00 00 07 8D B0", ..., lambda m: m.write_coil(1, 0x0200, 7), None),
        # Eastron
        (
            "rtu",
            "01 04 00 00 00 02 71 CB",
            "01 04 04 43 66 33 34 1B 38",
            lambda m: m.read(1, Block("input", 0, 2)),
            [0x4366, 0x3334],
        ),
        # Advantech and ICP DAS
        ("serial", b"#0588\r", b">+3.56719D\r", lambda port: dcon.ask(port, "#05", ">(.*)", True)[1], "+3.5671"),
        (
            "serial",
            b"$07RH25\r",
            b"!07+2.0500D8\r",
            lambda port: dcon.ask(port, "$07RH", "!07(.*)", True)[1],
            "+2.0500",
        ),
        ("serial", b"$012B7\r", b"!01200600AA\r", lambda port: dcon.ask(port, "$012", "!01(.*)", True)[1], "200600"),
    ],
)
def test_printed_frames(protocol, sent, reply, work, result):
    assert over(protocol, [(sent, reply)], work) == result


def test_printed_exceptions():
    with pytest.raises(RefusedError, match="no such address"):
        over("rtu", [("01 06 20 00 00 12 02 07", "01 86 02 C3 A1")], lambda m: m.write_registers(1, 0x2000, [0x12]))
    with pytest.raises(RefusedError, match="value not allowed"):
        over("rtu", [("01 05 00 00 FF 00 8C 3A", "01 85 03 02 91")], lambda m: m.write_coil(1, 0, 0xFF00))


def test_tcp_frames_count_up_and_ignore_an_earlier_transaction():
    first = ("00 01 00 00 00 06 01 04 03 E8 00 01", "00 01 00 00 00 05 01 04 02 00 07")
    second = ("00 02 00 00 00 06 01 04 03 E8 00 01", first[1] + " 00 02 00 00 00 05 01 04 02 00 08")
    assert over("tcp", [first, second], lambda m: [m.read(1, Block("input", 1000, 1)) for _ in "12"]) == [[7], [8]]


def test_waveshare_relays():
    roles = {"tempering_timer": "it.relay0", "fan": "it.relay6", "heater_contactor": "it.relay7"}
    read = ("01 01 00 00 00 08 3D CC", "01 01 01 41 91 B8")
    assert converse("waveshare-relay", roles, [read]) == {"relay0": 1, "relay6": 1, "relay7": 0}
    frames = ["01 05 00 00 FF 00 8C 3A", "01 05 00 00 00 00 CD CA", rtu("01 05 02 07 00 19"), rtu("01 05 00 07 00 00")]
    writes = [("tempering_timer", 1), ("tempering_timer", 0), ("heater_contactor", 1), ("heater_contactor", 0)]
    converse("waveshare-relay", roles, [(each, ...) for each in frames], writes)


def test_waveshare_inputs():
    roles = {"airflow_switch": "it.input1"}
    assert converse("waveshare-relay-d", roles, [(rtu("01 02 00 01 00 01"), "01 02 01 00 A1 88")]) == {"input1": 0}


@pytest.mark.parametrize(
    ("profile", "signal"), [("waveshare-analog", LOOP), ("waveshare-analog-b", {"signal": ["0 V", "10 V"]})]
)
def test_waveshare_analog(profile, signal):
    converse(profile, {"heater": {"channel": "it.out0", **signal}}, [("01 06 00 00 03 E8 89 74", ...)], [("heater", 1)])


def test_adam_4068_is_asked_about_its_watchdog_before_it_closes_a_contactor():
    exchanges = [(rtu("01 03 00 D6 00 01"), rtu("01 03 02 00 01")), (rtu("01 05 00 10 FF 00"), ...)]
    converse("adam-4068", {"heater_contactor": "it.relay0"}, exchanges, [("heater_contactor", 1)])


@pytest.mark.parametrize("profile", ["delta-ms300", "delta-vfd-e"])
def test_delta_drive(profile):
    roles = {"fan": "it.command", "fan_speed": "it.speed"}
    status = (rtu("01 03 21 00 00 04"), rtu("01 03 08 00 00 05 03 17 70 0B B8"))
    assert converse(profile, roles, [status], max_frequency="60 Hz") == pytest.approx({"command": 100, "speed": 50})
    frames = ["01 06 20 01 0B B8 D4 88", "01 06 20 00 00 12 02 07", "01 06 20 00 00 01 43 CA"]
    stopped = (rtu("01 03 21 01 00 01"), rtu("01 03 02 05 00"))
    converse(profile, roles, [stopped, *((each, ...) for each in frames)], [("fan", 60), ("fan", 0)])


def test_abb_drive():
    stopped = (rtu("01 03 00 03 00 01"), rtu("01 03 02 00 40"))
    control = [(rtu(f"01 06 00 00 00 {word}"), ...) for word in ("06", "07", "0F", "2F", "6F", "6E")]
    exchanges = [stopped, (rtu("01 06 00 01 27 10"), ...), control[0], stopped, *control[1:]]
    converse("abb-acs355", {"fan": "it.command"}, exchanges, [("fan", 50), ("fan", 50), ("fan", 0)])


def test_omron():
    def status(word):
        return rtu("01 03 24 07 00 01"), rtu(f"01 03 02 {word}")

    tenths = (rtu("01 03 24 10 00 01"), rtu("01 03 02 00 01"))
    value = (rtu("01 03 20 00 00 02"), rtu("01 03 04 03 E8 00 00"))
    assert converse("omron-e5cc", {"inlet": "it.temperature"}, [tenths, value]) == {"temperature": pytest.approx(100)}
    exchanges = [
        *(tenths, status("01 00")),
        *(status("01 00"), ("01 06 00 00 00 01 48 0A", ...), status("03 00")),
        *(status("03 00"), ("01 06 00 00 04 01 4A CA", ...), status("03 10")),
        *((rtu("01 06 21 03 01 F4"), ...), ("01 06 00 00 01 00 88 5A", ...)),
        *(status("02 10"), status("02 10"), ("01 06 00 00 01 01 49 9A", ...)),
    ]
    writes = [("heater_setpoint", 50), ("heater_setpoint", None)]
    converse("omron-e5cc", {"heater_setpoint": "it.setpoint"}, exchanges, writes)


@pytest.mark.parametrize("profile", ["delta-dtb", "omega-cn7500"])
def test_delta_dtb_over_ascii(profile):
    exchanges = [
        (b":010208110001E3\r\n", b":01020101FB\r\n"),
        (b":010310010001EA\r\n", b":0103020000FA\r\n"),
        (b":010208140001E0\r\n", b":01020101FB\r\n"),
        (b":010208100001E4\r\n", b":01020100FC\r\n"),
        (b":01050810FF00E3\r\n", ...),
        (b":010208100001E4\r\n", b":01020101FB\r\n"),
        (b":0106100103E8FD\r\n", ...),
    ]
    converse(profile, {"heater_setpoint": "it.setpoint"}, exchanges, [("heater_setpoint", 100)], protocol="ascii")


def test_eurotherm_gets_only_its_remote_setpoint():
    remote = (rtu("01 03 01 14 00 01"), rtu("01 03 02 00 01"))
    exchanges = [remote, (rtu("01 10 80 34 00 02 04 42 48 00 00"), rtu("01 10 80 34 00 02"))]
    converse("eurotherm-3200", {"oven_setpoint": "it.setpoint"}, exchanges * 2, [("oven_setpoint", 50)] * 2)


def reads(*pairs):
    return [(rtu(request), rtu(reply)) for request, reply in pairs]


TYPE_K = ("01 03 00 C8 00 01", "01 03 02 00 0F")
MEASURING = ("01 04 1F 40 00 01", "01 04 02 00 01")
CELSIUS = ("01 02 08 11 00 01", "01 02 01 01")
HEX = ("01 01 01 0C 00 01", "01 01 01 00")
IN_RANGE = ("01 02 00 80 00 01", "01 02 01 00")


@pytest.mark.parametrize(
    ("profile", "channel", "pairs", "sample"),
    [
        ("adam-4118", "ch0", [TYPE_K, ("01 03 00 00 00 01", "01 03 02 04 AC")], 50.005),
        ("adam-4018p", "ch0", [TYPE_K, ("01 03 00 00 00 01", "01 03 02 00 00")], "under range"),
        ("adam-4118", "ch0", [TYPE_K, ("01 03 00 00 00 01", "01 03 02 7F FF")], "open"),
        ("adam-4118", "ch0", [TYPE_K, ("01 03 00 00 00 01", "01 03 02 FF FF")], "open"),
        ("icpdas-m7018", "ch0", [HEX, IN_RANGE, ("01 04 00 00 00 01", "01 04 02 E6 D0")], -269.987),
        ("icpdas-m7018", "ch0", [HEX, IN_RANGE, ("01 04 00 00 00 01", "01 04 02 80 00")], "under range"),
        ("yokogawa-mw100", "ch2", [("01 04 03 EA 00 02", "01 04 04 00 00 42 48"), MEASURING], 50),
        ("yokogawa-mw100", "ch1", [("01 04 03 E8 00 02", "01 04 04 00 05 FF 80"), MEASURING], "starting"),
        (
            "yokogawa-gx",
            "ch0103",
            [("01 03 04 50 00 02", "01 03 04 00 00 42 48"), ("01 03 09 F8 00 01", "01 03 02 00 00")],
            50,
        ),
        (
            "yokogawa-gx",
            "ch0103",
            [("01 03 04 50 00 02", "01 03 04 00 00 00 00"), ("01 03 09 F8 00 01", "01 03 02 00 01")],
            "open or skipped",
        ),
        ("delta-dtb", "temperature", [CELSIUS, ("01 03 10 00 00 01", "01 03 02 80 02")], "starting"),
        (
            "eurotherm-3200",
            "temperature",
            [("01 03 00 4B 00 01", "01 03 02 00 00"), ("01 03 80 02 00 02", "01 03 04 42 48 00 00")],
            50,
        ),
        ("xy-md02", "temperature", [("01 04 00 01 00 01", "01 04 02 FF 33")], -20.5),
    ],
)
def test_temperatures_and_sentinels(profile, channel, pairs, sample):
    assert converse(profile, {"inlet": f"it.{channel}"}, reads(*pairs)) == {channel: pytest.approx(sample, abs=1e-3)}


@pytest.mark.parametrize(
    ("profile", "sent", "reply", "sample"),
    [
        ("omron-e5cc", "01 03 20 04 00 01", "01 03 02 01 A9", 42.5),
        ("omron-e5cc", "01 03 20 04 00 01", "01 03 02 FF CE", -5),
        ("omron-e5cc", "01 03 20 04 00 01", "01 03 02 04 1A", 105),
        ("delta-dtb", "01 03 10 12 00 01", "01 03 02 01 A9", 42.5),
        ("omega-cn7500", "01 03 10 12 00 01", "01 03 02 03 E8", 100),
        ("delta-dtb", "01 03 10 12 00 01", "01 03 02 03 E9", "over range"),
        ("eurotherm-3200", "01 03 80 08 00 02", "01 03 04 42 2A 00 00", 42.5),
    ],
)
def test_a_panel_controllers_heating_output(profile, sent, reply, sample):
    assert converse(profile, {"heater_output": "it.output"}, reads((sent, reply))) == {"output": pytest.approx(sample)}


def test_air_sensors_and_meters():
    air = {"room": "it.temperature", "room_humidity": "it.humidity"}
    both = ("01 04 00 01 00 02 20 0B", "01 04 04 01 31 02 22 2A CE")
    assert converse("xy-md02", air, [both]) == pytest.approx({"temperature": 30.5, "humidity": 54.6})
    probe = [("F0 03 00 00 00 02 D1 2A", "F0 03 04 7A E1 41 F4 62 05"), *reads(("F0 03 02 00 00 01", "F0 03 02 00 01"))]
    for profile in ("vaisala-hmp60", "vaisala-hmp110"):
        assert converse(profile, {"room_humidity": "it.humidity"}, probe) == {"humidity": 30.56}
    for profile, address in (("eastron-sdm120", "0C"), ("eastron-sdm630", "34")):
        exchange = (rtu(f"01 04 00 {address} 00 02"), "01 04 04 43 66 33 34 1B 38")
        assert converse(profile, {"power": "it.power"}, [exchange]) == {"power": 230.2}


def test_adam_ascii_with_its_short_sentinels():
    settings = (b"$012\r", b"!010F0600\r")
    ranges = [(b"$018C%d\r" % n, b"!01C%dR0F\r" % n) for n in range(5)]
    values = (b"#01\r", b">+0050.1+9999-0000+888888+0025.0+0001.0+0002.0+0003.0\r")
    roles = {role: f"it.ch{n}" for n, role in enumerate(("inlet", "bed", "exhaust", "oven", "room"))}
    exchanges = [settings, *ranges, values, settings, (b"$01B\r", b"!0110\r")]
    samples = converse("adam-4018p-ascii", roles, exchanges, checksum=False)
    assert list(samples.values()) == [50.1, "over range", "under range", "open", "open"]


def test_icp_das_ascii_with_checksums():
    settings, body = (b"$012B7\r", b"!010F0640C2\r"), b">-0012.5+9999.9" + b"+0000.0" * 6
    values = (b"#0184\r", body + b"%02X\r" % (sum(body) % 256))
    samples = converse("icpdas-i7018", {"inlet": "it.ch0", "bed": "it.ch1"}, [settings, values, settings])
    assert samples == {"ch0": -12.5, "ch1": "over range"}


def test_center_309():
    reply = bytearray(bytes.fromhex("02 80 00 00 00 00 00 01 F5 FF 9C 00 FA 00 00") + bytes(29) + b"\x03")
    reply[39], reply[43] = 0b1000, 0b1100
    roles = {role: f"it.t{n}" for n, role in enumerate(("inlet", "bed", "exhaust", "oven"), start=1)}
    assert converse("center-309", roles, [(b"A", bytes(reply))]) == {"t1": 50.1, "t2": -10, "t3": 250, "t4": "open"}


@pytest.mark.parametrize("more", [b"", b",0,35", b",0,35,180.0"])
def test_tc4_whatever_its_version_appends(more):
    reply = b"# Active channels set to 1234\r\n23.50,50.25,16000.00,1.00,2.00" + more + b"\r\n"
    roles = {"room": "it.ambient", "inlet": "it.t1", "bed": "it.t2"}
    samples = converse("tc4", roles, [(b"CHAN;1234\nUNITS;C\nREAD\n", reply)])
    assert samples == {"ambient": 23.5, "t1": 50.25, "t2": "over range"}


@pytest.mark.parametrize(
    ("profile", "sent", "line", "sample"),
    [
        ("ohaus-scout", b"IP", b"     192.21 g", 192.21),
        ("ohaus-scout", b"IP", b"       0.01 g ?", "unstable"),
        ("ohaus-scout", b"IP", b"     -1.250    kg    N", -1250),
        ("mettler-sics", b"SI", b"S S 100.00 g", 100),
        ("mettler-sics", b"SI", b"S D      1.234 g", "unstable"),
        ("mettler-sics", b"SI", b"S I", "busy"),
        ("mettler-sics", b"SI", b"S -", "under range"),
        ("and-balance", b"Q", b"ST,+00123.45  g", 123.45),
        ("and-balance", b"Q", b"US,-00123.45  g", "unstable"),
        ("and-balance", b"Q", b"QT,+00000123 PC", "not in grams"),
    ],
)
def test_balances(profile, sent, line, sample):
    assert converse(profile, {"mass": "it.mass"}, [(sent + b"\r\n", line + b"\r\n")]) == {"mass": sample}
