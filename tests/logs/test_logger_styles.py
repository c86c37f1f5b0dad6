"""Small files written for these tests, in the manner of many loggers. None is a real export."""

import numpy as np
import pytest

from controller.logs.table import read_table

NAN = np.nan

# Each style: the file, its times, and one of its channels as (name, unit, values).
STYLES = {
    "two header rows, milliseconds apart, burn-out": (
        'Vendor,"ACME"\nModel,"L840"\nSampling interval,500ms\nTotal data points,3\nStart time,2026-03-20,10:00:00\n'
        "AMP settings\nCH,Signal name,Input,Range,Filter,Span,,\n"
        'CH1,"",TEMP,TC_K,Off,200,0,degC\nCH2,"",TEMP,TC_K,Off,200,0,degC\nData\n'
        "Number,Date&Time,ms,CH1,CH2,Alarm1-10,AlarmOut\nNO.,Time,ms,degC,degC,A1234567890,A1234\n"
        "1,2026/03/20 10:00:00,000,+ 21.5,BURNOUT,LLLLLLLLLL,LLLL\n"
        "2,2026/03/20 10:00:00,500,-  1.5,+++++++,LLLLLLLLLL,LLLL\n"
        "3,2026/03/20 10:00:01,000,+ 21.7,+ 30.0,LLLLLLLLLL,LLLL\n",
        [0, 0.5, 1],
        ("CH1", "degC", [21.5, -1.5, 21.7]),
    ),
    "a channel table, exponents and a trailing comma": (
        '"File name","AUTO1.CSV","V 1.10"\n"Trigger Time","\'26-03-20 10:00:00"\n"Ch","Mode","Range","Comment"\n'
        '"CH-1","Tc","2000 C",""\n"Time","CH-1[C]","CH-2[V]","ALM-OUT","Event",\n'
        "0.000000000E+00, 2.15000E+01, 1.0E-03,0,0,\n1.000000000E+01, 2.16000E+01, 1.0E-03,0,0,\n",
        [0, 10],
        ("CH-1", "C", [21.5, 21.6]),
    ),
    "header rows that each begin with their label": (
        '"CH","U1-1","U1-2"\n"Mode","Tc","Tc"\n"Range","100C","100C"\n"Comment","",""\n"Scaling","OFF","OFF"\n'
        '"Time","U1-1[C]","U1-2[C]"\n0,21.5,22\n1,21.6,22\n',
        [0, 1],
        ("U1-1", "C", [21.5, 21.6]),
    ),
    "a serial number on the first row only": (
        "Shed 4,Time,Celsius(°C),Humidity(%rh),Serial Number\n1,2026-03-20 10:00:00,21.5,40.0,012345678\n"
        "2,2026-03-20 10:05:00,22.0,41.0\n3,2026-03-20 10:10:00,22.5,42.0\n",
        [0, 300, 600],
        ("Humidity", "%rh", [40, 41, 42]),
    ),
    "German, with date and time apart": (
        "Gerätename: Logger 174;;;\nStartzeit: 20.03.2026 23:59:00;;Minimum;Maximum\nMesspunkte: 3;°C;21,5;23\n\n"
        "id;Datum;Uhrzeit;Temperatur [°C]\n1;20.03.2026;23:59:00;21,5\n2;21.03.2026;00:00:00;22\n"
        "3;21.03.2026;00:01:00;23\n",
        [0, 60, 120],
        ("Temperatur", "°C", [21.5, 22, 23]),
    ),
    "a device block, a time zone column and a 12-hour clock": (
        "Device Name:,,Temp101\nSerial Number:,,P12345\n\n,,,Channel 1\nDate,Time,Time Zone,Temperature (°F)\n"
        "3/20/2026,11:59:30 AM,-04:00,70.1\n3/20/2026,12:00:00 PM,-04:00,70.2\n3/20/2026,1:00:00 PM,-04:00,70.3\n",
        [0, 30, 3630],
        ("Temperature", "°F", [70.1, 70.2, 70.3]),
    ),
    "a column of units after each value": (
        "Place\tDate\tTime\tValue\tUnit\tValue\tUnit\n1\t2026/03/20\t10:00:00\t0021.5\tDegree C\t00040.1\t%RH\n"
        "2\t2026/03/20\t10:00:02\t0021.6\tDegree C\t00040.2\t%RH\n",
        [0, 2],
        ("Value", "Degree C", [21.5, 21.6]),
    ),
    "units in the cells, and several times a row": (
        "Reading,Sample,Start Time,Duration,Max Time,Max\n"
        "1,21.5 °C,3/20/2026 10:00:00.0,0:00:10.0,3/20/2026 10:00:04.0,22 °C\n"
        "2,OL,3/20/2026 10:00:10.0,0:00:10.0,3/20/2026 10:00:11.0,OL\n"
        "3,21.7 °C,3/20/2026 10:00:20.0,0:00:09.0,3/20/2026 10:00:29.0,23 °C\n",
        [0, 10, 20],
        ("Sample", "°C", [21.5, NAN, 21.7]),
    ),
    "a time for every channel": (
        "Sweep #,Time,Chan 101 (C),Time,Chan 102 (C)\n"
        "1,03/20/2026 10:00:00:012,+2.15E+01,03/20/2026 10:00:00:090,+9.90000000E+37\n"
        "2,03/20/2026 10:00:05:012,+2.16E+01,03/20/2026 10:00:05:090,+3.0E+01\n",
        [0, 5],
        ("Chan 102", "C", [NAN, 30]),
    ),
    "a roaster's minutes and seconds": (
        "Date:20.03.2026\tUnit:C\tCHARGE:00:02\tTP:\tDROP:\nTime1\tTime2\tBT\tET\tEvent\n"
        + "".join(
            f"00:{s:02}\t{f'00:{s - 2:02}' if s > 1 else ''}\t{s}.5\t90\t{'Charge' * (s == 2)}\n" for s in range(25)
        ),
        range(25),
        ("BT", "", np.arange(25) + 0.5),
    ),
    "short names, then units": (
        "Format 2\nrun.cmbl 20/3/2026 10:00:00\nLatest\nTime\tTemperature\nt\tTemp\nmin\t°C\n\n0\t21.5\n0.5\t21.6\n",
        [0, 30],
        ("Temperature", "°C", [21.5, 21.6]),
    ),
    "a serial monitor's clock": (
        "23:59:59.500 -> Starting up\n23:59:59.600 -> inlet,bed\n23:59:59.750 -> 21.5,20\n00:00:00.750 -> 21.6,20\n"
        "00:00:01.750 -> nan,20\n00:00:02.750 -> 21.8,20\n",
        [0, 1, 2, 3],
        ("inlet", "", [21.5, 21.6, NAN, 21.8]),
    ),
    "labelled values": (
        "10:00:00.100 -> DHT test\n"
        + "".join(
            f"10:00:0{s}.100 -> Humidity: 4{s}.00%  Temperature: 2{s}.50 °C Heat index: 20.0 °C\n" for s in (1, 3, 5)
        ),
        [0, 2, 4],
        ("Temperature", "°C", [21.5, 23.5, 25.5]),
    ),
    "key=value": (
        "millis=1000, t1=21.5\nmillis=2000, t1=-127.00\nmillis=3000, t1=22\n",
        [1, 2, 3],
        ("t1", "", [21.5, NAN, 22]),
    ),
    "one JSON object a line": (
        '{"time": 1773990000, "bed": 21.5}\n{"time": 1773990010, "bed": 21.6}\n',
        [0, 10],
        ("bed", "", [21.5, 21.6]),
    ),
    "spaces after commas": (
        "Time (sec), Heater 1 (%), Temperature 1 (degC)\n0.0e+00, 0, 2.15e+01\n1.0e+00, 50, 2.16e+01\n",
        [0, 1],
        ("Temperature 1", "degC", [21.5, 21.6]),
    ),
    "a dashboard's export, newest first": (
        'sep=,\n"Time","power"\n2026-03-20 10:02:00,1.5 kW\n2026-03-20 10:01:00,900 W\n2026-03-20 10:00:00,1 kW\n',
        [0, 60, 120],
        ("power", "kW", [1, 0.9, 1.5]),
    ),
    "a database's export, one value a row": (
        "#group,false,false,true,false,false,true,true\n#datatype,string,long,dateTime,dateTime,double,string,string\n"
        "#default,_result,,,,,,\n,result,table,_start,_time,_value,_field,_measurement\n"
        + "".join(
            f",,{n},2026-03-20T00:00:00Z,2026-03-20T10:00:0{s}Z,{n}{s}.5,{field},dryer\n"
            for n, field in enumerate(("bed", "inlet"), 2)
            for s in (0, 5)
        ),
        [0, 5],
        ("inlet", "", [30.5, 35.5]),
    ),
    "nanoseconds since 1970": (
        "name,time,bed\nd,1773990000000000000,1\nd,1773990002000000000,2.5\n",
        [0, 2],
        ("bed", "", [1, 2.5]),
    ),
    "aligned text": (
        "Drying test 4\n\nDate        Time      Inlet air (C)   Bed (C)\n"
        "----------  --------  -------------   -------\n"
        "2026-03-20  10:00:00           50.1      21.5\n2026-03-20  10:00:30           50.2      22.5\n",
        [0, 30],
        ("Inlet air", "C", [50.1, 50.2]),
    ),
    "single spaces and decimal commas": (
        "# t [s] T [C] Q [%]\n0,0 21,5 0\n0,5 21,6 50\n",
        [0, 0.5],
        ("T", "C", [21.5, 21.6]),
    ),
    "no header": ("0,21.5,50\n2,21.6,50\n4,21.8,50\n", [0, 2, 4], ("column 2", "", [21.5, 21.6, 21.8])),
    "no header, and long dates": (
        "Fri Mar 20 10:00:00 2026\t21.5\nFri Mar 20 10:00:09 2026\t21.6\n",
        [0, 9],
        ("column 2", "", [21.5, 21.6]),
    ),
    "a rate above one column": (
        "Sample rate: 4 Hz\nBed (C)\n21.5\n21.6\n21.7\n",
        [0, 0.25, 0.5],
        ("Bed", "C", [21.5, 21.6, 21.7]),
    ),
    "an interval as a clock": (
        "Logging interval;00:02:00\nNo;Bed\n1;21,5\n2;21,6\n",
        [0, 120],
        ("Bed", "", [21.5, 21.6]),
    ),
    "a column for each part of the date": (
        "Year,Month,Day,Hour,Minute,Second,Bed\n2026,2,28,23,59,50,21.5\n2026,3,1,0,0,0,21.6\n",
        [0, 10],
        ("Bed", "", [21.5, 21.6]),
    ),
    "stamps cut to the minute, beside elapsed time": (
        "Date,Elapsed (s),Bed\n20/03/2026 10:00,0,1.5\n20/03/2026 10:00,20,2\n20/03/2026 10:00,40,3\n"
        "20/03/2026 10:01,60,4\n",
        [0, 20, 40, 60],
        ("Bed", "", [1.5, 2, 3, 4]),
    ),
    "segments with a header each": (
        "".join(f"Channels\t1\nDelta_X\t0,5\n***End***\nX_Value\tBed\tComment\n\t{n},25\n\t{n},75\n\n" for n in (1, 2)),
        [0, 0.5, 1, 1.5],
        ("Bed", "", [1.25, 1.75, 2.25, 2.75]),
    ),
    "a summary below": (
        "t (s),Bed\n0,1.5\n1,2.5\n\nAverage,2\nMax,2.5\nEnd of file\n",
        [0, 1],
        ("Bed", "", [1.5, 2.5]),
    ),
    "merged cells over shared names": (
        ",Inlet,,Bed,\nTime (s),T,RH,T,RH\n,°C,%,°C,%\n0,50,10,21.5,60\n1,50,10,21.6,61\n",
        [0, 1],
        ("T Bed", "°C", [21.5, 21.6]),
    ),
    "AM and PM in a column": (
        "Date,Time,,Bed\n3/20/2026,12:30,PM,21.5\n3/20/2026,1:30,PM,21.6\n3/21/2026,12:30,AM,21.7\n",
        [0, 3600, 43200],
        ("Bed", "", [21.5, 21.6, 21.7]),
    ),
    "a column of units before the value": (
        "Date/Time,Unit,Value\n3/20/26 10:00:01 AM,F,70.5\n3/20/26 10:10:01 AM,F,71\n",
        [0, 600],
        ("Value", "F", [70.5, 71]),
    ),
    "properties under the names": (
        ",Time,1\nS/N,,123456\nProperty,,Temperature\n1,20 Mar 2026 10:00,21.5 °C\n2,20 Mar 2026 10:01,21.6 °C\n",
        [0, 60],
        ("1", "°C", [21.5, 21.6]),
    ),
    "tabs that only look straight": ("time_s\t\tBed\tRH%\n0\t21.5\t40\n1\t21.6\t41\n", [0, 1], ("RH", "%", [40, 41])),
    "a header behind a percent sign": ("% t y u\n0 21.5 3\n1 21.6 3\n", [0, 1], ("y", "", [21.5, 21.6])),
    "switches": ("time_s,Heater,Bed\n0,OFF,1\n1,ON,2.5\n", [0, 1], ("Heater", "", [0, 1])),
    "channels named by numbers": ("Time (s),101,102\n0,21.5,22\n1,21.6,22\n", [0, 1], ("101", "", [21.5, 21.6])),
    "a Markdown table": (
        "| time_s | Bed |\n|---|---|\n| 0 | 21.5 |\n| 1 | 21.6 |\n",
        [0, 1],
        ("Bed", "", [21.5, 21.6]),
    ),
    "quoted decimal commas": ('"Time (s)","Bed"\n"0","21,5"\n"1,5","21,6"\n', [0, 1.5], ("Bed", "", [21.5, 21.6])),
    "a first row with no values": (
        "Time (s),A,B\n0,,\n1,1.5,2\n2,2.5,3\n3,1,1\n",
        [0, 1, 2, 3],
        ("A", "", [NAN, 1.5, 2.5, 1]),
    ),
    "a name in angle brackets": (
        "Scan,Time,101 <Inlet> (C)\n1,20-Mar-2026 10:00:00,21.5\n2,20-Mar-2026 10:00:01,21.6\n",
        [0, 1],
        ("101 <Inlet>", "C", [21.5, 21.6]),
    ),
    "an unnamed stopwatch": (
        '"","Channel 1 Ave. (C)"\n"23:59:59","21.5"\n"24:00:00","21.6"\n"24:00:01","21.7"\n',
        [0, 1, 2],
        ("Channel 1 Ave.", "C", [21.5, 21.6, 21.7]),
    ),
    "tags above, and tenths of a second apart": (
        '"Model","R100"\n"Sample Int.",0.5,"sec"\n\n"Ch.",,,"CH001","CH002"\n"Tag",,,"",""\n"Unit",,,"^C","^C"\n'
        '"Date","Time","sec"\n"2026/03/20","10:00:00",0.000,21.5,22\n"2026/03/20","10:00:00",0.500,21.6,22\n',
        [0, 0.5],
        ("CH001", "^C", [21.5, 21.6]),
    ),
    "a title as wide as the table": (
        '"TOA5","Shed","CR300","123"\n"TIMESTAMP","RECORD","Bed_Avg","Flow"\n"TS","RN","Deg C",""\n"","","Avg","Smp"\n'
        '"2026-03-20 23:00:00",0,21.5,1\n"2026-03-20 24:00:00",1,-7999,1\n',
        [0, 3600],
        ("Bed_Avg", "Deg C", [21.5, NAN]),
    ),
    "row names without a heading": (
        '"time_s" "bed"\n"1" 0 21.5\n"2" 10 21.6\n"3" 20 21.7\n',
        [0, 10, 20],
        ("bed", "", [21.5, 21.6, 21.7]),
    ),
    "settings that are a table of numbers": (
        "Channel,Gain,Offset\n1,1.0,0.0\n2,1.0,0.1\n\nTime (s),A,B\n0,21.5,1\n1,21.6,1\n2,21.7,1\n",
        [0, 1, 2],
        ("A", "", [21.5, 21.6, 21.7]),
    ),
    "a date once a day": (
        "Date,Time,Mass (g)\n2026-03-20,22:00,100\n,23:30,99\n2026-03-21,1:00,98.5\n,2:00,98\n,3:00,97\n",
        [0, 5400, 10800, 14400, 18000],
        ("Mass", "g", [100, 99, 98.5, 98, 97]),
    ),
}


@pytest.mark.parametrize("style", STYLES)
def test_style(style, tmp_path):
    text, time_s, (name, unit, values) = STYLES[style]
    (tmp_path / "log").write_text(text, encoding="utf-8")
    table = read_table(tmp_path / "log")
    assert table.time_s == pytest.approx(list(time_s))
    assert (name, unit) in [(channel.name, channel.unit) for channel in table.channels]
    assert table.channel(name).values == pytest.approx(values, nan_ok=True)


@pytest.mark.parametrize(
    ("file", "rows", "duration_s", "name", "first", "last", "missing"),
    [
        ("labview.lvm", 9, 9.723275, "Temperatura", 5.479238, 5.407475, 0),
        ("labview_decimal_comma.lvm", 10, 0.000351562, "Excitation", 0.914018, 0.680572, 0),
        ("yokogawa.GTD", 120, 14280, "0001 Min", 22.1, 33.1, 0),
        ("picolog.csv", 2226, 22250, "Inside_Nafion_TCK02 Ave.", 25.01, 25.44, 1013),
        ("hobo.csv", 964, 3447833, "Temp", 26.256, 28.394, 6),
        ("benchlink.csv", 181, 1799.984, "101", 21.576, 165.264, 0),
        ("campbell_toa5.dat", 57, 4838400, "AirT_Max", 17, 21.55, 0),
        ("arduino_tc4.csv", 869, 868, "T0", 131.3, 116.4, 0),
        ("heater_step.csv", 801, 799, "T1", 20.9, 55.38, 0),
    ],
)
def test_real_file(dryerctl, sample_logs, file, rows, duration_s, name, first, last, missing):
    found = dryerctl("inspect", sample_logs / file, "--json").json
    channel = next(channel for channel in found["channels"] if channel["name"] == name)
    assert (found["rows"], found["duration_s"]) == pytest.approx((rows, duration_s))
    assert (channel["first"], channel["last"], channel["missing"]) == (first, last, missing)
    assert all(abs(each[end] or 0) < 1e4 for each in found["channels"] for end in ("min", "max"))
