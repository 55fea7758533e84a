"""Remarks round a table are honoured or refused by name, and ordinary comments are neither."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

import guidance
from guidance import InputError, Metadata, read_attitudes
from tests.guidance.formats.samples import ROLLS, written
from tests.guidance.formats.test_tables import NOON, SECONDS, XYZW, assert_rolls, clocked, rolls

TWO_PM = clocked("2027-03-01T14:00:%02d")


def each(text):
    return [line.strip() for line in text.strip().split("\n")]


def remarked(remark, times=SECONDS, header=f"time,{XYZW}", more=""):
    return rolls(f"# {remark}\n{header}", times, more)


def with_rates(remark, headings="wx,wy,wz"):
    return remarked(remark, header=f"time,{XYZW},{headings}", more=",0.5,0,0")


def test_frames():
    for remark, frame in {
        "Coordinate system: TEME": "TEME",
        "CoordinateSystem TEME": "TEME",
        "REF_FRAME_A = TOD_EARTH": "TOD_EARTH",
        "Reference frame,TEME,,,": "TEME",
        "coordinate frame: Earth true of date (IAU 1980)": "TRUEOFDATE",
        "Frame: ECI (TEME)": "TEME",
        "Frame: Earth-fixed": "ECEF",
        "Frame: IAU_MARS": "IAU_MARS",
        "Quaternions are given in the TEME frame.": "TEME",
        "Attitude relative to LVLH": "LVLH",
        "Rotation: TEME -> body": "TEME",
        "Run 7; frame: TEME; author: me": "TEME",
        "Frame: ECI": None,
    }.items():
        assert assert_rolls(remarked(remark)).metadata.frame == frame, remark


def test_units_of_time():
    for remark in each("""
        Time unit: ms
        time in ms
        TIME_UNITS = milliseconds
        All timestamps are in milliseconds since boot
        Time [ms]
        t: msec
        Units: ms, deg/s
        Units: time=ms, rates=deg/s
        Note: times in ms and rates in deg/s
        Attitude log (time in ms)
        time in ms since the start of the slew
    """):
        assert_rolls(remarked(remark, np.multiply(SECONDS, 1000)))


def test_remarks_below_the_header_and_without_one():
    ms, numbers = np.multiply(SECONDS, 1000), {"time": 1, "qx": 2, "qy": 3, "qz": 4, "qw": 5}
    assert_rolls(rolls(f"time,{XYZW}\n# time in ms", ms))
    assert_rolls(rolls("# time in ms", ms), columns=numbers)


def test_time_zones():
    for remark in each("""
        Time zone: UTC+2
        timezone = GMT+02:00
        TZ: +0200
        UTC offset: +2 h
        UTC offset: 2
        Time zone: CEST (UTC+2)
        Time system: UTC+2
        All times are local (UTC+2)
    """):
        assert_rolls(remarked(remark, TWO_PM), NOON)
    assert_rolls(remarked("Time zone: UTC+2", clocked("2027-03-01T12:00:%02dZ")), NOON)
    assert_rolls(remarked("Time zone: UTC+2\n# Epoch: 2027-03-01 14:00"), NOON)
    assert_rolls(remarked("Time zone: CET"))  # elapsed times are in no zone
    assert_rolls(remarked("Time zone: UTC+2", np.add(SECONDS, 1_803_902_400)), NOON)


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("Time (UTC+2)", TWO_PM),
        ("timestamp_utc-5", clocked("2027-03-01 07:00:%02d")),
        ("Local time (GMT+05:30)", clocked("2027-03-01 17:30:%02d")),
    ],
)
def test_a_zone_in_a_heading_holds_even_if_the_column_is_named(name, times):
    for columns in (None, {"time": name}, {"time": f"{name}:s"}, {"time": "1:s"}):
        assert_rolls(rolls(f"{name},{XYZW}", times), NOON, columns=columns)


def test_naming_a_column_does_not_drop_its_system_or_zone():
    path = rolls(f"Time (TAI),{XYZW}", clocked("2027-03-01T12:00:%02d"))
    assert_rolls(path, NOON, "TAI", columns={"time": "1:s"})
    for header in (f"Time (CEST),{XYZW}", f"# Time zone: Europe/Berlin\ntime,{XYZW}"):
        path = rolls(header, TWO_PM)
        for columns in (None, {"time": "1:s"}):
            with pytest.raises(InputError, match=r"(CEST|Berlin)(.|\n)*:UTC\+N"):
                read_attitudes(path, columns=columns)
        assert_rolls(path, NOON, columns={"time": "1:UTC+02:00"})


def test_epochs():
    for remark in each(f"""
        Epoch: 1 Mar 2027 12:00:00 (UTC)
        Reference epoch = 2027-03-01 14:00 UTC+2
        Epoch: MJD 61465.5
        Start time: {NOON}Z
        t0 = {NOON}
        t = 0 is March 1, 2027 12:00
        time in seconds since {NOON}
    """):
        assert_rolls(remarked(remark), NOON)
    assert_rolls(remarked(f"epoch={NOON} frame=TEME, time system: TAI"), NOON, "TAI")
    assert_rolls(remarked("Time format: MJD", 61_465.5 + np.divide(SECONDS, 86_400)), NOON)
    assert_rolls(remarked("Date format: dd/mm/yyyy", clocked("01/03/2027 12:00:%02d")), NOON)


def test_units_of_rates():
    for remark in each("""
        Rates in deg/s
        Angular velocity unit: °/s
        body rates are in degrees per second, relative to EME2000
        Units: s, deg, deg/s
    """):
        assert assert_rolls(with_rates(remark)).rate[0, 0] == math.radians(0.5), remark
    assert_rolls(with_rates("Angles in degrees", "wx_rad_s,wy_rad_s,wz_rad_s"))
    assert_rolls(remarked("Rate unit: counts"))  # of no column


def test_the_order_of_a_quaternion():
    rows = [
        f"{t},{w},{x},{y},{z}" for t, (x, y, z, w) in zip(SECONDS, ROLLS.as_quat(), strict=True)
    ]
    for remark in ("Quaternion order: w, x, y, z", "scalar first", "QUATERNION_TYPE = FIRST"):
        path = written("in.csv", "\n".join([f"# {remark}", "t,q0,q1,q2,q3", *rows]))
        assert_rolls(path)
        with pytest.raises(InputError, match="contradicts the quaternion order"):
            read_attitudes(path, quaternion_order="xyzw")
    assert_rolls(remarked("q4 is the scalar part", header="t,q1,q2,q3,q4"))


def test_the_sense_of_a_quaternion(caplog):
    assert_rolls(remarked("Quaternion: rotates vectors from body to inertial"))
    assert not caplog.text
    assert assert_rolls(remarked("Direction: inertial to body")).metadata.frame is None
    assert "as in CCSDS" in caplog.text
    named = {role: role for role in XYZW.split(",")}
    assert_rolls(remarked("Direction: body to inertial"), columns=named)


def test_what_cannot_be_honoured_is_refused_by_name():
    for remark in each("""
        Coordinate system: launch pad, north up
        Time unit: fortnights
        time in ticks
        Time scale: 60
        Epoch: J2000
        Epoch: 2027-03-01 13:00 CET
        Rate unit: counts
        Rates in the inertial frame
        Angles in degrees
        Quaternion order: scalar first
        Direction: body to inertial
        ATTITUDE_DIR = B2A
        Quaternion: rotates vectors from ECI to body
        Quaternions are conjugated
    """):
        with pytest.raises(InputError, match=f"line 1: the remark '{re.escape(remark)}'"):
            read_attitudes(with_rates(remark))


@pytest.mark.parametrize(
    ("remark", "header"),
    [
        ("time in ms", f"t_s,{XYZW}"),
        ("Time system: TAI", f"utc,{XYZW}"),
        ("Time zone: UTC+2", f"utc,{XYZW}"),
        ("Frame: TOD", "t,q_teme_x,q_teme_y,q_teme_z,q_teme_w"),
        ("Frame: TOD\n# Frame: TEME", f"t,{XYZW}"),
    ],
)
def test_contradictions_are_refused(remark, header):
    with pytest.raises(InputError, match=r"the remark .* contradicts"):
        read_attitudes(remarked(remark, header=header))


def test_ordinary_comments_change_nothing(caplog):
    for remark in each("""
        Date: 2026-12-24
        Time: 12:30
        Time: 40 s
        Created 2026-12-24 12:30 CET by the export tool
        Date: 2026-12-24 12:30 CET
        Time: 12:30 UTC+2
        Time step: 20 ms
        Time in eclipse: 35 min
        time in minutes is shown on the plot
        Time to settle, in ms, is in the report
        Time from the star tracker
        Time zone support is planned
        Time base: onboard clock
        Rate: 10 Hz
        Rate: 0.5 deg/s
        Sample rate: 10 samples/s
        Rate limit in deg/s is 2
        Rates are from the gyro
        Velocity in km/s
        Frame: 120
        Frame: aluminium 6U
        Frame rate: 30
        Reference frame chosen by the customer
        Reference: ECSS-E-ST-60-30C
        Reference: orbit 1234
        Attitude in orbit raising
        Data: fixed after review
        Direction: north
        Order: 66
        Rotation: 20 deg about x
        Slew from Sun to target
        Units: SI
        Unit: ADCS-2
        Units: N m s, km
        Epoch: 3
        Epoch: unknown
        Epoch of the TLE is 2027-02-27
        Start: nadir
        scalar gains were tuned by hand
        Scalar: 2.5
        Quaternions are normalised
        Converted from scalar first
        Wheel speeds (units: rpm)
        Position in km, frame: ITRF
        Attitude: LVLH hold
        Attitude: inertial
        Data: J2000 star catalogue
        Time to local noon
        Time: 12:30 CET
    """):
        segment = assert_rolls(with_rates(remark))
        assert (segment.metadata, segment.rate[0, 0]) == (Metadata(), 0.5), remark
        assert_rolls(remarked(remark, clocked("2027-03-01T12:00:%02d")), NOON)
    assert not caplog.text


def test_our_own_file_reads_under_remarks_that_agree():
    label = Metadata(epoch=NOON, frame="EME2000", time_system="TAI")
    guidance.write_attitudes([guidance.Segment(label, SECONDS, ROLLS.as_quat())], "own.csv")
    own = Path("own.csv").read_text(encoding="utf-8")
    text = f"# Frame: J2000\n# Epoch: 1 Mar 2027 12:00 TAI\n# time in s\n{own}"
    assert assert_rolls(written("in.csv", text), NOON, "TAI").metadata == label
