"""Times and columns as people's tools write them. Each file holds `ROLLS` at 0, 20 and 40 s."""

import math
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from guidance import InputError, Metadata, read_attitudes
from tests.guidance.formats.samples import ROLLS, stk, written
from tests.support import angle

NOON = "2027-03-01T12:00:00"
SECONDS = (0, 20, 40)
XYZW = "qx,qy,qz,qw"


def rolls(header, times=SECONDS, more=""):
    rows = [
        ",".join([str(t), *map(str, q)]) + more for t, q in zip(times, ROLLS.as_quat(), strict=True)
    ]
    return written("in.csv", "\n".join([header, *rows]))


def clocked(pattern):
    return [pattern % second for second in SECONDS]


def assert_rolls(path, epoch=None, system="UTC", **options):
    (segment,) = read_attitudes(path, **options)
    np.testing.assert_allclose(segment.times, SECONDS, atol=1e-12)
    assert angle(segment.attitude, ROLLS).max() < 1e-15
    assert (segment.metadata.epoch, segment.metadata.time_system) == (epoch, system)
    return segment


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        *[(name, 1) for name in ("Time (EpSec)", "TimeSec", "sim_time", "Elapsed Time [s]", "sec")],
        *[(name, 1e-6) for name in ("Time (µs)", "Time (μs)", "TimeUS", "timestamp_us")],
        *[(name, 1e-3) for name in ("t [ms]", "timeMillis", "time_ms", "Time / milliseconds")],
        ("time_ns", 1e-9),
        ("Sat.ElapsedSecs", 1),
        ("Time (min)", 60),
        ("Time (EpHr)", 3600),
        ("time since epoch (days)", 86_400),
    ],
)
def test_units_of_time(name, unit):
    assert_rolls(rolls(f"{name},{XYZW}", np.divide(SECONDS, unit)))


@pytest.mark.parametrize(
    ("name", "times", "system"),
    [
        ("timestamp", clocked("2027-03-01T12:00:%02d.000"), "UTC"),
        ("Time (UTCG)", clocked("1 Mar 2027 12:00:%02d.000"), "UTC"),
        ("DateTime", clocked("2027-03-01 13:00:%02d+01:00"), "UTC"),
        ("Date (dd/mm/yyyy)", clocked("01/03/2027 12:00:%02d"), "UTC"),
        ("time_gps", clocked("2027-03-01T12:00:%02d"), "GPS"),
        ("epoch", clocked("2027-060T12:00:%02d TAI"), "TAI"),
        ("date,time", clocked("2027-03-01,12:00:%02d"), "UTC"),
        ("utc,t_s", [f"2027-03-01T12:00:{t:02},{t}" for t in SECONDS], "UTC"),
        (f"seconds since {NOON}", SECONDS, "UTC"),
        ("time", np.add(SECONDS, 1_803_902_400), "UTC"),
        ("timestamp", np.add(SECONDS, 1_803_902_400) * 10**9, "UTC"),
        ("unix_time_ms", np.add(SECONDS, 1_803_902_400) * 1000, "UTC"),
        ("GPS time (s)", np.add(SECONDS, 1_487_937_600), "GPS"),
        ("MJD (TT)", 61_465.5 + np.divide(SECONDS, 86_400), "TT"),
        ("Julian Date", 2_461_466 + np.divide(SECONDS, 86_400), "UTC"),
        ("et", np.add(SECONDS, 857_174_400), "TDB"),
    ],
)
def test_dates_and_counts_from_a_date(name, times, system):
    assert_rolls(rolls(f"{name},{XYZW}", times), NOON, system)


@given(
    st.datetimes(datetime(1951, 1, 1), datetime(2199, 1, 1)),
    st.sampled_from(
        [
            "%Y/%m/%d %H:%M:%S",
            "%d.%m.%Y %H:%M:%S",
            "%d-%b-%Y %H:%M:%S",
            "%B %d, %Y %I:%M:%S %p",
            "%Y%m%dT%H%M%SZ",
            "%Y-%jT%H:%M:%S",
            "%d/%m/%Y %H:%M:%S",
            "%m/%d/%Y %I:%M:%S %p",
        ]
    ),
)
def test_dates_as_strftime_spells_them(moment, form):
    if form.startswith(("%d/", "%m/")) and moment.month != moment.day <= 12:
        with pytest.raises(InputError, match="day or the month"):
            Metadata(epoch=moment.strftime(form))
    else:
        assert Metadata(epoch=moment.strftime(form)).epoch == moment.isoformat(timespec="seconds")


def test_the_user_says_what_numbers_and_dates_leave_open(slew):
    unix = rolls(f"time,{XYZW}", np.add(SECONDS, 1_803_902_400))
    assert "looks like Unix time" in slew("convert", unix, "out.aem").err
    slew("convert", unix, "out.csv", "--epoch", "1980-01-01")
    assert read_attitudes("out.csv")[0].times[0] == 1_803_902_400

    dated = rolls(f"epoch,{XYZW}", clocked("2027-03-01T12:00:%02d"))
    slew("convert", dated, "out.a", "--time-system", "GPS")
    assert_rolls("out.a", "2027-03-01T11:59:42")
    stated = rolls(f"utc,{XYZW}", clocked("2027-03-01T12:00:%02d"))
    assert "states UTC" in slew("convert", stated, "out.a", "--time-system", "GPS", status=2).err

    for times, meaning in (
        (clocked("01/03/2027 12:00:%02d"), "dmy"),
        (46_447.5 + np.divide(SECONDS, 86_400), "excel"),
    ):
        path = rolls(f"epoch,{XYZW}", times)
        assert f"time=epoch:{meaning}" in slew("convert", path, "out.csv", status=2).err
        assert_rolls(path, NOON, columns={"time": f"epoch:{meaning}"})


@pytest.mark.parametrize(
    ("pattern", "frame"),
    [
        *[(p, None) for p in ("sat_q_%s", "Quaternion %s", "pose.orientation.%s", "q%s [-]")],
        *[(p, None) for p in ("attQuat_%s", "q_eci2body_%s", "q%s_est")],
        ("q_teme_%s", "TEME"),
        ("q%s (LVLH)", "LVLH"),
    ],
)
def test_names_of_a_quaternion(pattern, frame):
    path = rolls(",".join(["t", *(pattern % part for part in "xyzw")]))
    assert assert_rolls(path).metadata.frame == frame


@pytest.mark.parametrize(
    ("header", "more"),
    [
        (f"t,{XYZW},wx (°/s),wy (°/s),wz (°/s)", ",0.5,0,0"),
        (f"t,{XYZW},omega_x_dps,omega_y_dps,omega_z_dps", ",0.5,0,0"),
        (f"t,{XYZW},Body Rate X [deg/h],Body Rate Y [rad/s],Body Rate Z [rpm]", ",1800,0,0"),
        (f"t,{XYZW},wx,wy,wz\ns,-,-,-,-,deg/s,deg/s,deg/s", ",0.5,0,0"),
        (f"t,{XYZW},wx,wy,wz\n#[s],[1],[1],[1],[1],[deg/min],[deg/s],[deg/s]", ",30,0,0"),
        (f"t,{XYZW},wx,wy,wz", ",0.5 deg/s,0,0"),
    ],
)
def test_units_of_rates(header, more):
    rate = assert_rolls(rolls(header, more=more)).rate
    np.testing.assert_allclose(rate, [[math.radians(0.5), 0, 0]] * 3)


def test_a_row_of_units_and_remarks_above_the_table():
    header = f"# Frame: TEME\n# Epoch: {NOON}\n# Time system: TAI\ntime,{XYZW}\nms,-,-,-,-"
    path = rolls(header, np.multiply(SECONDS, 1000))
    assert assert_rolls(path, NOON, "TAI").metadata.frame == "TEME"


@pytest.mark.parametrize(
    ("header", "more", "words"),
    [
        (f"Time (fortnights),{XYZW}", "", "'fortnights'"),
        (f"local_time,{XYZW}", "", "'local'"),
        (f"t_s,{XYZW}\nms,-,-,-,-", "", "more than one unit"),
        (
            f"t,{XYZW},wx_rad_s,wy_rad_s,wz_rad_s\ns,-,-,-,-,deg/s,,",
            ",0,0,0",
            "has no clear unit",
        ),
        (f"t,{XYZW},wx (counts),wy (counts),wz (counts)", ",0,0,0", "counts"),
        ("t,a_qx,a_qy,a_qz,a_qw,b_qx,b_qy,b_qz,b_qw", ",0,0,0,1", "'a_qx' and 'b_qx'"),
        ("t," + ",".join(f"q_body2eci_{p}" for p in "xyzw"), "", "what the quaternion rotates"),
    ],
)
def test_what_would_change_the_meaning_is_refused_by_name(header, more, words):
    with pytest.raises(InputError, match=words):
        read_attitudes(rolls(header, more=more))


def test_columns_by_name_and_by_number(slew):
    path = rolls("tick,a,b,c,d,p,q,r", np.multiply(SECONDS, 1000), ",0.5,0,0")
    named = "time=tick:ms,qx=a,qy=b,qz=c,qw=d,wx=p:deg/s,wy=q,wz=r"
    slew("convert", path, "out.csv", "--columns", named)
    assert assert_rolls("out.csv").rate[0, 0] == math.radians(0.5)
    assert "Name them all" in slew("convert", path, "out.csv", "--columns", "qx=a", status=2).err
    for header in ("", "when,a,b,c,d"):
        assert_rolls(rolls(header), columns={"time": 1, "qx": 2, "qy": 3, "qz": 4, "qw": 5})


def test_what_spreadsheets_and_chats_add():
    text = (
        f'```csv\nt,{XYZW},note\n0 s,(0.6),0,0,0.8,"two\nlines"\n"1,000.5 s",0.6-,0,0,０．８,\n'
        "Total,-1.2,0,0,1.6,\n```"
    )
    (segment,) = read_attitudes(written("in.csv", text))
    assert segment.times.tolist() == [0, 1000.5]
    assert segment.quaternion_xyzw.tolist() == [[-0.6, 0, 0, 0.8]] * 2


@pytest.mark.parametrize(
    ("keywords", "times", "system"),
    [
        ("ScenarioEpoch 1 Mar 2027 12:0:0.0000\nNumberOfAttitudePoints 3.000000", SECONDS, "UTC"),
        ("ScenarioEpoch 1 Mar 2027 12:00:00\nTimeFormat EpMin", np.divide(SECONDS, 60), "UTC"),
        (
            "ScenarioEpoch 1 Jan 2020 0:0:0\nTimeFormat ISO-YMD",
            clocked("2027-03-01T12:00:%02d"),
            "UTC",
        ),
        ("TimeFormat TAIG", clocked("1 Mar 2027 12:00:%02d.000"), "TAI"),
        ("TimeFormat JDate", 2_461_466 + np.divide(SECONDS, 86_400), "UTC"),
    ],
)
def test_times_in_stk(keywords, times, system):
    assert_rolls(stk(keywords, map(str, times)), NOON, system)


@pytest.mark.parametrize(
    "line", ["CoordinateAxis Fixed", "TimeScale 60", "AngleUnit rad", "TimeFormat GPSZ"]
)
def test_an_stk_keyword_that_matters_is_not_passed_over(line):
    with pytest.raises(InputError, match=f"line 3: .*{line.split()[0]}.* is not supported"):
        read_attitudes(stk(line))
