import pytest

from controller.errors import InputError
from controller.logs.curves import read_curves, read_weighings


@pytest.fixture
def file(tmp_path):
    def of(text):
        (tmp_path / "curves.csv").write_text(text, encoding="utf-8")
        return tmp_path / "curves.csv"

    return of


@pytest.mark.parametrize(
    "text",
    [
        "time_min,moisture_db\n0,25\n30,20\n60,15\n",
        "Time Min,Moisture Db\n0,25\n60,15\n30,20\n",
        "Time (h);MC (% w.b.)\n0;20\n0,5;16,6667\n1;13,0435\n",
        "t (s),X (kg water/kg dry matter),SD\n0,0.25,0.01\n1800,0.2,0.01\n3600,0.15,0.01\n",
        "Clock,Weight (kg),Weight loss (g)\n23:30:00,1,0\n0:00:00,0.96,40\n0:30:00,0.92,80\n",
        "minutes,mass_g,tare_g\n0,150,25\n30,145,\n60,140,\n",
        "time_min,moisture_wb,moisture_db\n0,20,25\n30,16.7,20\n60,13,15\n",
        "time_min,MR (%),equilibrium_db\n0,100,5\n30,75,5\n60,50,5\n",
    ],
)
def test_weighings_however_they_are_written(file, text):
    time_min, moisture_db, _ = read_weighings(file(text), initial_db=25)
    assert (list(time_min), list(moisture_db)) == ([0, 30, 60], pytest.approx([25, 20, 15], abs=1e-3))


def test_one_weighing_is_enough(file):
    time_min, moisture_db, _ = read_weighings(file("time_min,moisture_db\n20,19.5\n"))
    assert (list(time_min), list(moisture_db)) == ([20], [19.5])


@pytest.mark.parametrize(
    "text",
    [
        "run,air_c,time_min,mr\nA,40,0,1\nA,40,5,0.9\nA,40,9,0.8\nB,60,0,1\nB,60,5,0.7\nB,60,9,0.5\n",
        "run,Temp (°F),time_min,mr\nA,104,0,1\n,,5,0.9\n,,9,0.8\nB,140,0,1\n,,5,0.7\n,,9,0.5\n",
        "time_min,air_c,mr\n0,40,1\n0,60,1\n5,40,0.9\n5,60,0.7\n9,40,0.8\n9,60,0.5\n",
        "time_min,air_c,mr\n0,39,1\n5,40,0.9\n9,41,0.8\n0,60,1\n5,59,0.7\n9,61,0.5\n",
        "time_min,MR 40C,MR 60C\n0,1,1\n5,0.9,0.7\n9,0.8,0.5\n",
        "time_min,40 °C,60 °C\n0,1,1\n5,0.9,0.7\n9,0.8,0.5\n",
        "40 °C,,60 °C,\nt (min),MR,t (s),MR\n0,1,0,1\n5,0.9,300,0.7\n9,0.8,540,0.5\n",
    ],
)
def test_many_runs_long_or_wide(file, text):
    found = [(round(c.air_c, 6), list(c.time_min), list(c.values)) for c in read_curves(file(text)).curves]
    assert found == [(40, [0, 5, 9], [1, 0.9, 0.8]), (60, [0, 5, 9], [1, 0.7, 0.5])]


def test_a_ratio_beside_its_moisture_shows_the_equilibrium(file):
    (curve,) = read_curves(file("time_min,moisture_db,mr\n5,20,0.75\n9,15,0.5\n")).curves
    assert (curve.initial_db, curve.equilibrium_db) == pytest.approx((25, 5))


def test_the_user_can_say_what_a_column_holds(file):
    (curve,) = read_curves(file("time_min,A,B\n0,7,20\n5,7,10\n"), columns=("b",), holds="%wb").curves
    assert curve.values == pytest.approx([25, 100 / 9])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,moisture_db\n0,25\n5,20\n", "--time-unit"),
        ("time_min,Moisture (%)\n0,25\n5,20\n", "wet or dry basis"),
        ("time_min,A\n0,25\n5,20\n", "--holds"),
        ("time_min,moisture_wb\n0,125\n5,20\n", "impossible"),
        ("time_min,mr\n0,1\n5,0.9\n9,8.1\n", "8.1"),
        ("time_min,mass_g\n5,100\n9,99\n", "row at time 0"),
        ("time_min,mass_g\n0,100\n9,9.9\n", "less than the dry matter"),
        ("time_min,moisture_db\n-5,25\n5,20\n", "line 2: the time is negative"),
        ("time_min,a_db,b_db\n0,25,25\n5,20,21\n", "2 runs"),
    ],
)
def test_refusals(file, text, cause):
    with pytest.raises(InputError, match=f"curves.csv: .*{cause}"):
        read_weighings(file(text), initial_db=25)


def test_a_mass_without_its_tare_is_refused(file):
    with pytest.raises(InputError, match="line 2: this mass has no tare"):
        read_curves(file("time_min,mass_g,tare_g\n0,120,\n5,118,20\n10,116,\n"))
    (curve,) = read_curves(file("time_min,mass_g,tare_g\n0,120,\n5,118,\n10,116,\n")).curves
    assert curve.values.tolist() == [120, 118, 116]
