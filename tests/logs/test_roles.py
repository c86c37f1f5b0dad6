import pytest

from controller.core.signals import INPUT_ROLES, OUTPUT_ROLES
from controller.errors import InputError
from controller.logs.roles import ROLE_UNITS, load_mapping, match_roles, parse_assignments, save_mapping
from controller.logs.table import read_table


@pytest.fixture
def table(tmp_path):
    def of(**columns):
        cells = ",".join(map(str, columns.values()))
        (tmp_path / "log.csv").write_text(f"time_s,{','.join(columns)}\n0,{cells}\n1,{cells}\n", encoding="utf-8")
        return read_table(tmp_path / "log.csv")

    return of


def test_the_roles_are_the_rigs():
    assert INPUT_ROLES.items() <= ROLE_UNITS.items() <= {**INPUT_ROLES, **OUTPUT_ROLES, "moisture": "%db"}.items()


@pytest.mark.parametrize(
    ("heading", "value", "role", "converted"),
    [
        ("Inlet air temperature (°F)", 122, "inlet", 50),
        ("T_out [K]", 313.15, "exhaust", 40),
        ("Tin (C)", 50, "inlet", 50),
        ("bed_c", 30, "bed", 30),
        ("Ambient (%RH)", 40, "room_humidity", 40),
        ("RH outlet (%)", 40, "exhaust_humidity", 40),
        ("air_m_s", 2.2, "airflow", 2.2),
        ("Weight (kg)", 0.9, "mass", 900),
        ("Heater (kW)", 2, "power", 2000),
        ("Heater power (%)", 50, "heater", 50),
        ("moisture_wb", 20, "moisture", 25),
        ("Flow switch", "ON", "airflow_switch", 1),
    ],
)
def test_a_clear_name_is_matched_and_converted(table, heading, value, role, converted):
    matched = match_roles(table(**{heading: value}))
    assert {name: values[0] for name, values in matched.values.items()} == pytest.approx({role: converted})
    assert not matched.warnings


@pytest.mark.parametrize(
    "heading", ["T1", "Temp (C)", "RH (%)", "Inlet pressure (Pa)", "Inlet (V)", "Heater", "Bed rate"]
)
def test_an_unclear_name_is_not(table, heading):
    assert match_roles(table(**{heading: 20})).values == {}


def test_doubts_are_said(table):
    matched = match_roles(table(**{"Inlet (C)": 50, "Air in (C)": 51, "Bed": 30}))
    assert list(matched.values) == ["bed"]
    assert "--column inlet=NAME" in matched.warnings[0]
    assert "C was assumed" in matched.warnings[1]
    with pytest.raises(InputError, match="wet or dry basis"):
        match_roles(table(**{"Moisture (%)": 20}))


def test_flags_overrule_names_and_can_be_saved(table, tmp_path):
    log = table(**{"Inlet (C)": 20, "Bed (C)": 30, "CH 2": 122, "MC": 20})
    matched = match_roles(log, parse_assignments(["Inlet=ch 2:F", "bed=", "moisture=MC:%wb"]))
    save_mapping(tmp_path / "map.toml", matched.mapping)
    again = match_roles(log, load_mapping(tmp_path / "map.toml"))
    assert {role: values[0] for role, values in again.values.items()} == pytest.approx({"inlet": 50, "moisture": 25})
    with pytest.raises(InputError, match="is in C, but mass needs"):
        match_roles(log, parse_assignments(["mass=Bed"]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("format = 2\n[columns]", "Upgrade"),
        ('[columns]\ninlt = "a"', '"inlet"'),
        ("[columns]\nbed = 3", "write it"),
        ("[", "TOML"),
    ],
)
def test_a_bad_mapping(tmp_path, text, cause):
    (tmp_path / "map.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_mapping(tmp_path / "map.toml")
