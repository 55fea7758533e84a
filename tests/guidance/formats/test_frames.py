"""A frame and a date stay with the attitudes, from reading to writing."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import spiceypy
from scipy.spatial.transform import Rotation
from skyfield import framelib, sgp4lib
from skyfield.api import load

import guidance
from guidance import Metadata, read_attitudes
from tests.guidance.formats import samples
from tests.guidance.formats.samples import CRAFT, METADATA, ROLLS, kvn, saved, stk, written
from tests.support import CUBESAT, angle
from tracking import Orbit, fly

T = np.array([0.0, 20, 40])
DATE = "2026-05-04T00:00:00"  # that of `kvn`
NOON = "ScenarioEpoch 1 Mar 2027 12:00:00.000"
ORBIT = '[orbit]\naltitude = "550 km"\ninclination_deg = 51\nphase_deg = 70\n'
ARCSECOND = np.radians(1 / 3600)


def rolls_in(frame):
    return kvn(({"REF_FRAME_A": frame}, T, ROLLS.as_quat()))


def from_gcrf(frame, *date):
    """By Skyfield, or for the fixed frames by SPICE."""
    t = load.timescale().utc(*date or (2026, 5, 4))
    matrices = {
        "TEME": lambda: sgp4lib.TEME.rotation_at(t),
        "TOD": lambda: framelib.true_equator_and_equinox_of_date.rotation_at(t),
        "MOD": lambda: framelib.mean_equator_and_equinox_of_date.rotation_at(t),
        "TRUE_ECLIPTIC": lambda: framelib.ecliptic_frame.rotation_at(t),
        "CIRS": lambda: t.C,
        "B1950": lambda: spiceypy.pxform("J2000", "B1950", 0),
        "J2000_ECLIPTIC": lambda: spiceypy.pxform("J2000", "ECLIPJ2000", 0),
    }
    return Rotation.from_matrix(matrices[frame]())


@pytest.mark.parametrize(
    "frame", ["TEME", "TOD", "MOD", "TRUE_ECLIPTIC", "CIRS", "B1950", "J2000_ECLIPTIC"]
)
def test_rotation_against_skyfield_and_spice(slew, frame):
    slew("convert", rolls_in("GCRF"), "there.aem", "--to-frame", frame)
    (there,) = read_attitudes("there.aem")
    assert there.metadata.frame == frame.replace("MOD", "MOD_EARTH")
    # The theories of 1980 and 2006 differ by this much.
    assert angle(there.attitude, from_gcrf(frame) * ROLLS).max() < 0.15 * ARCSECOND
    slew("convert", "there.aem", "back.csv", "--to-frame", "gcrf")
    assert angle(read_attitudes("back.csv")[0].attitude, ROLLS).max() < 1e-14


def test_a_frame_of_date_moves_during_a_long_file(slew):
    days = np.linspace(0, 400, 12_001)
    still = samples.table(86_400 * days, Rotation.identity(len(days)))
    slew("convert", still, "out.csv", "--frame", "TOD", "--epoch", DATE, "--to-frame", "GCRF")
    found = read_attitudes("out.csv")[0].attitude
    for row in (0, 5003, 12_000):
        expected = from_gcrf("TOD", 2026, 5, 4 + days[row]).inv()
        assert angle(found[row], expected) < 0.15 * ARCSECOND


def test_what_cannot_be_rotated_is_refused(slew):
    bare = samples.table(T, ROLLS)
    for source, options, words in (
        (bare, ["GCRF"], "--frame"),
        (bare, ["GCRF", "--frame", "TEME"], "--epoch"),
        (bare, ["ITRF"], "cannot be rotated into"),
        (rolls_in("MCI"), ["GCRF"], "not one of the Earth's"),
    ):
        assert words in slew("convert", source, "out.aem", "--to-frame", *options, status=2).err


@pytest.mark.parametrize(
    ("frame", "name", "turn"),
    [
        ("TOD_EARTH", "TOD", None),
        ("TEMEOFDATE", "TEME", None),
        ("GCRF1", "GCRF", None),
        ("ICRF3", "ICRF", None),
        ("MOD", "EME2000", "MOD"),
        ("MOD_EARTH", "EME2000", "MOD"),
        ("B1950", "EME2000", "B1950"),
        ("J2000_ECLIPTIC", "EME2000", "J2000_ECLIPTIC"),
    ],
)
def test_an_aem_is_written_in_a_frame_that_orekit_knows(frame, name, turn):
    assert guidance.check_reference(guidance.load_reference(rolls_in(frame), CUBESAT)).flyable
    expected = from_gcrf(turn).inv() * ROLLS if turn else ROLLS
    for target in ("out.aem", "out.xml"):
        guidance.write_attitudes(read_attitudes("made.aem"), target)
        (found,) = read_attitudes(target)
        assert found.metadata.frame == name
        assert angle(found.attitude, expected).max() < 0.15 * ARCSECOND


@pytest.mark.parametrize(
    ("keywords", "frame"),
    [
        ("CoordinateSystem Fixed", "ITRF"),
        ("CentralBody Mars\nCoordinateAxes Inertial", "MCI"),
        ("CentralBody Mars", "MCI"),
        ("CoordinateAxes Fixed\nCentralBody Moon", "FIXED_CB"),
        ("CentralBody Venus\nCoordinateAxes TrueOfDate", "TOD_CB"),
        ("CentralBody Mars\nCoordinateAxes J2000", "EME2000"),
        ("CoordinateAxes TEMEOfEpoch\nCoordinateAxesEpoch 1 Jan 2020 00:00:00", "TEMEOFEPOCH"),
    ],
)
def test_stk_axes_keep_their_body_and_epoch(slew, keywords, frame):
    first = read_attitudes(stk(f"{NOON}\n{keywords}"))[0].metadata
    assert first.frame == frame
    for source, target in (("made.a", "a.csv"), ("a.csv", "b.json"), ("b.json", "c.a")):
        slew("convert", source, target)
    assert read_attitudes("c.a")[0].metadata == first


def test_an_earth_frame_is_not_given_to_another_body_in_stk(slew):
    source = kvn(({"REF_FRAME_A": "TOD", "CENTER_NAME": "MARS"}, T, ROLLS.as_quat()))
    slew("convert", source, "out.a")
    assert "CentralBody Earth\nCoordinateAxes TrueOfDate" in Path("out.a").read_text()


def test_the_epoch_of_a_frame_is_honoured(slew):
    source = stk(f"{NOON}\nCoordinateAxes TrueOfEpoch\nCoordinateAxesEpoch 1 Jan 2020 00:00:00.000")
    slew("convert", source, "out.aem")
    assert "2020-01-01T00:00:00" in Path("out.aem").read_text()
    expected = from_gcrf("TOD", 2020, 1, 1).inv() * ROLLS
    assert angle(read_attitudes("out.aem")[0].attitude, expected).max() < 0.15 * ARCSECOND


def test_frame_and_date_reach_what_is_saved_from_python():
    usable = {"REF_FRAME_A": "TEME", "USEABLE_START_TIME": "2026-05-04T00:00:20"}
    reference = guidance.load_reference(kvn((usable, T, ROLLS.as_quat())), CUBESAT)
    guidance.save(reference, "plan.json")
    guidance.save(guidance.load_plan("plan.json"), "out.aem")
    found = read_attitudes("out.aem")[0].metadata
    assert (found.frame, found.epoch) == ("TEME", "2026-05-04T00:00:20")
    guidance.save(reference, "out.csv", metadata=Metadata(frame="GCRF"))
    turned = read_attitudes("out.csv")[0].attitude[0]
    assert angle(turned, from_gcrf("TEME").inv() * ROLLS[1]) < 0.15 * ARCSECOND


@pytest.mark.parametrize(("frame", "more"), [("TEME", ""), ("B1950", 'epoch = "2026-05-03T23:00"')])
def test_a_reference_is_flown_at_its_date_and_in_gcrf(slew, frame, more):
    case = written("case.toml", f"{CRAFT}[flight]\nduration = 1\n{ORBIT}{more}")
    slew("fly", case, "--reference", rolls_in(frame), "--out", "out.csv")
    (flown,) = read_attitudes("out.csv")
    assert (flown.metadata.frame, flown.metadata.epoch) == ("GCRF", DATE)
    assert angle(flown.attitude[0], from_gcrf(frame).inv()) < 0.15 * ARCSECOND


def test_an_orbit_is_followed_to_the_date_of_the_reference():
    def field(epoch, phase_deg):
        orbit = Orbit(altitude=550e3, inclination_deg=51, epoch=epoch, phase_deg=phase_deg)
        rods = replace(CUBESAT, magnetorquers=[guidance.Magnetorquer([1, 0, 0], 1)])
        reference = guidance.load_reference(rolls_in("GCRF"), rods)
        around = guidance.Environment(field="dipole")
        flight = fly(reference, "lqr", orbit=orbit, environment=around, duration=1)
        return [flight.columns[f"b{axis}_T"][0] for axis in "xyz"]

    hour = 360 * 3600 / Orbit(altitude=550e3).period
    assert field("2026-05-03T23:00:00", 0) == pytest.approx(field(None, hour), rel=1e-9)


def test_in_free_space_a_flight_keeps_the_frame_and_date(slew):
    case = written("case.toml", f"{CRAFT}[flight]\nduration = 1")
    slew("fly", case, "--reference", rolls_in("TEME"), "--out", "out.aem")
    (flown,) = read_attitudes("out.aem")
    assert (flown.metadata.frame, flown.metadata.epoch) == ("TEME", DATE)
    assert flown.attitude[0].magnitude() < 1e-12


def test_an_orbit_is_not_flown_under_another_frames_name(slew):
    goal = "[slew]\ngoal = { axis = [0, 0, 1], angle_deg = 90 }\n"
    case = written("case.toml", f'{CRAFT}{goal}{ORBIT}epoch = "{DATE}"\n[export]\nframe = "TEME"')
    assert "export.frame: is TEME" in slew("fly", case, status=2).err
    slew("plan", case, "--out", "out.aem")
    assert read_attitudes("out.aem")[0].metadata.epoch == DATE
    assert (
        "Earth's"
        in slew(
            "fly", written("c.toml", CRAFT + ORBIT), "--reference", rolls_in("MCI"), status=2
        ).err
    )


def test_kernels_of_any_dates_load_together():
    starts = {"a": "1975-01-01T00:00:00", "b": "2027-03-01T12:00:00", "c": "2150-01-01T00:00:00"}
    for name, epoch in starts.items():
        saved(f"{name}.bc", metadata=replace(METADATA, epoch=epoch, time_system="TDB"))
    for order in ("abc", "cba"):
        with spiceypy.KernelPool([f"{n}.{end}" for n in order for end in ("tsc", "tf", "bc")]):
            for epoch in starts.values():
                matrix = spiceypy.pxform("DEMO_1_BODY", "J2000", spiceypy.tparse(epoch)[0] + 50)
                assert angle(Rotation.from_matrix(matrix), samples.slew().attitude(50)) < 1e-6


def test_xml_declares_xsi_and_is_read_as_orekit_writes_it(slew):
    slew("convert", kvn(*[({}, T + t, ROLLS.as_quat()) for t in (0, 60)]), "out.xml")
    text = Path("out.xml").read_text()
    assert '<aem xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"' in text
    parts = read_attitudes(written("orekit.xml", re.sub("</?segment>", "", text)))
    assert [part.metadata.epoch for part in parts] == [DATE, "2026-05-04T00:01:00"]
    assert angle(parts[1].attitude, ROLLS).max() < 1e-15


def test_basilisk_gets_no_negative_times(slew):
    assert "20 s later" in slew("convert", samples.table(T - 20, ROLLS), "out.txt").err
    assert np.loadtxt("out.txt", delimiter=",")[:, 0].tolist() == [0, 20, 40]
