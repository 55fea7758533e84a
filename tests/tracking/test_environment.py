import math
from datetime import datetime, timedelta
from pathlib import Path

import erfa
import numpy as np
import ppigrf
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from sgp4.api import Satrec
from sgp4.io import fix_checksum

import guidance
from guidance import Magnetorquer, Spacecraft
from guidance.world import earth, field, tle
from tests.support import case_file
from tracking import Environment, Orbit, fly

EQUINOX = "2025-03-20T09:01:00"
RADIUS, MU = 7e6, 3.986004418e14
CIRCLE = Orbit(radius=RADIUS, epoch=EQUINOX)
HEAVY = Spacecraft([100, 200, 250], [], [Magnetorquer([1, 0, 0], 1)])
# Made up: a Sun-synchronous orbit at about 550 km.
LINES = [
    fix_checksum("1 99999U 26001A   26100.25000000  .00001000  00000-0  60000-4 0  999"),
    fix_checksum("2 99999  97.6000 120.0000 0012000  80.0000 280.0000 15.05000000  100"),
]


def coast(orbit, duration=1e-3, period=1e-3, target=None, **environment):
    settings = {} if target is None else {"target": target}
    around = Environment(**{"gravity_gradient": False} | environment)
    return fly(
        HEAVY,
        lambda seen: [],
        orbit=orbit,
        environment=around,
        duration=duration,
        period=period,
        **settings,
    )


def torque(orbit=CIRCLE, **options):
    return HEAVY.inertia @ coast(orbit, **options).rate[-1] / 1e-3


def fields(flight):
    return np.column_stack([flight.columns[f"b{axis}_T"] for axis in "xyz"])


def test_gravity_gradient_by_hand():
    # At 30° of yaw the vertical is (cos 30°, −sin 30°, 0) in body axes.
    expected = -3 * MU / RADIUS**3 * (200 - 100) * math.sin(math.pi / 6) * math.cos(math.pi / 6)
    found = torque(gravity_gradient=True, target=Rotation.from_euler("z", 30, degrees=True))
    assert found == pytest.approx([0, 0, expected], rel=1e-5, abs=1e-12)


def test_drag_by_hand():
    # The wind meets the 1 m × 3 m face at the orbit's speed less the air's, 0.1 m above the centre.
    speed = math.sqrt(MU / RADIUS) - 7.292115e-5 * RADIUS
    box = {"dimensions": [1, 2, 3], "centre_of_pressure": [0, 0, 0.1], "radiation_coefficient": 0}
    assert torque(air_density=1e-12, **box)[0] == pytest.approx(
        0.5e-12 * speed**2 * 2.2 * 3 * 0.1, rel=1e-3
    )
    at_500_km = torque(Orbit(altitude=500e3, epoch=EQUINOX), **box)[0]
    assert at_500_km == pytest.approx(0.5 * 6.967e-13 * 7111**2 * 0.66, rel=1e-3)


def test_solar_pressure_by_hand_and_none_in_eclipse():
    # At the equinox the Sun is along x, within the 0.35° of precession since 2000.
    box = {"dimensions": [1, 2, 3], "centre_of_pressure": [0, 0, 0.1], "drag_coefficient": 0}
    assert torque(**box)[1] == pytest.approx(-4.56e-6 * 1.5 * 6 * 0.1, rel=0.005)
    assert not torque(Orbit(radius=RADIUS, epoch=EQUINOX, phase_deg=180), **box).any()


def test_residual_dipole_by_hand():
    bx, by, _ = fields(coast(CIRCLE))[0]
    assert torque(residual_dipole=[0, 0, 2]) == pytest.approx(
        [-2 * by, 2 * bx, 0], rel=1e-4, abs=1e-15
    )


def test_the_eclipse_takes_its_share_of_an_orbit():
    flight = coast(CIRCLE, CIRCLE.period, 5)
    assert 1 - flight.columns["sunlit"].mean() == pytest.approx(
        math.asin(6378137 / RADIUS) / math.pi, abs=0.002
    )


def test_the_field_in_orbit_against_ppigrf_and_iau_2006():
    orbit = Orbit(altitude=450e3, inclination_deg=83, raan_deg=40, epoch="2027-07-01T10:00:00")
    flight = coast(orbit, 6000, 37)
    for t, ours in list(zip(flight.times, fields(flight), strict=True))[::23]:
        date = datetime(2027, 7, 1, 10) + timedelta(seconds=t)
        julian = erfa.dtf2d("UT1", *date.timetuple()[:5], date.second + date.microsecond / 1e6)
        to_fixed = erfa.c2t06a(julian[0], julian[1] + 69.184 / 86400, *julian, 0, 0)
        longitude, latitude, height = erfa.gc2gd(1, to_fixed @ orbit.state(t)[0][0])
        local = np.ravel(
            ppigrf.igrf(math.degrees(longitude), math.degrees(latitude), height / 1000, date)
        )
        east_north_up = Rotation.from_euler("ZX", [longitude + math.pi / 2, math.pi / 2 - latitude])
        assert np.linalg.norm(to_fixed.T @ east_north_up.apply(local) - ours * 1e9) < 1  # nT


def test_the_dipole_is_igrfs_first_degree():
    place = np.array([[3e6, -4e6, 5e6]])
    up, south, east = np.ravel(
        ppigrf.igrf_gc(
            np.linalg.norm(place) / 1000,
            45,
            math.degrees(math.atan2(-4, 3)),
            datetime(2025, 1, 1),
            max_degree=1,
        )
    )
    ours = field.dipole(place)[0] * 1e9
    assert ours @ place[0] / np.linalg.norm(place) == pytest.approx(up, abs=0.1)
    assert (ours @ [0.8, 0.6, 0], np.linalg.norm(ours)) == pytest.approx(
        (east, math.hypot(up, south, east)), abs=0.1
    )


def test_the_poles_give_no_nan():
    on, beside = (
        field.igrf(np.array([[x, 0, 7e6], [x, 0, -7e6]]), datetime(2025, 1, 1)) for x in (0, 10)
    )
    np.testing.assert_allclose(on, beside, atol=1e-9)
    assert np.isfinite(
        fields(coast(Orbit(altitude=6e5, inclination_deg=90, phase_deg=90), 6000, 20))
    ).all()


def test_a_date_outside_the_field_model_is_refused():
    late = Orbit(altitude=6e5, epoch="2029-12-31T23:00:00")
    with pytest.raises(guidance.InputError, match=r"orbit\.epoch: .* IGRF-14"):
        coast(late, 7200, 60)
    assert fields(coast(late, 7200, 60, field="dipole")).any()


def test_a_tle_against_sgp4():
    orbit, model = Orbit(tle="\n".join(LINES)), Satrec.twoline2rv(*LINES)
    assert orbit.start == "2026-04-10T06:00:00"
    teme = np.array(model.sgp4_tsince(50)[1]) * 1000
    date = (model.jdsatepoch, model.jdsatepochF + 50 / 1440)
    fixed = erfa.rz(erfa.gmst82(*date), np.eye(3)) @ teme
    assert (
        np.linalg.norm(erfa.c2t06a(*date, *date, 0, 0).T @ fixed - orbit.state(3000)[0][0]) < 10
    )  # m


def test_a_stale_tle_gets_a_note(caplog):
    coast(Orbit(tle=LINES, epoch="2026-04-20T06:00:00"))
    assert not caplog.text
    coast(Orbit(tle=LINES, epoch="2026-06-09T06:00:00"))
    assert "60 days" in caplog.text


def test_a_tle_file_as_people_save_it(slew):
    Path("sat.tle").write_bytes(
        f"Éléments\r\n\r\nMY SAT 1\r\n {LINES[0].lower()}\t\r\n\r\n{LINES[1]}".encode("utf-16")
    )
    orbit = 'altitude = "550 km"\ninclination_deg = 97.6\nepoch = "2027-03-01T06:00:00"'
    from_file = slew(
        "fly", case_file("cubesat-flight", (orbit, 'tle_file = "sat.tle"')), "--json"
    ).out
    assert (
        from_file
        == slew("fly", case_file("cubesat-flight", (orbit, f"tle = {LINES}")), "--json").out
    )
    Path("sat.tle").write_text("\n".join(LINES).replace("97.6", "97.7"))
    assert (
        "line 2: fails its checksum"
        in slew("fly", case_file("cubesat-flight", (orbit, 'tle_file = "sat.tle"')), status=2).err
    )


@settings(max_examples=200)
@given(
    st.integers(0, 139),
    st.integers(0, 3),
    st.sampled_from(["", " ", "0", "x", "-", "\n", ".", "٣"]),
)
def test_no_edit_of_a_tle_ends_in_a_traceback(at, cut, new):
    text = "\n".join(LINES)
    try:
        model = tle.satellite(text[:at] + new + text[at + cut :])
    except guidance.InputError as error:
        assert error.remedy
    else:
        assert model.inclo == pytest.approx(math.radians(97.6))


def test_a_tle_without_checksums_is_read_with_a_note(caplog):
    bare = Orbit(tle=[line[:-1] for line in LINES])
    assert "no checksums" in caplog.text
    np.testing.assert_array_equal(bare.state(600), Orbit(tle=LINES).state(600))
    with pytest.raises(guidance.InputError, match="68 characters"):
        Orbit(tle=[LINES[0], LINES[1][:-1]])


def test_a_satellite_that_has_decayed_is_not_flown():
    lines = [
        "1 99999U 27001A   27060.50000000  .00000000  00000-0  50000-2 0  9992",
        "2 99999  97.5000 120.0000 0001000  80.0000 280.0000 15.80000000    15",
    ]
    assert Satrec.twoline2rv(*lines).sgp4_tsince(92 * 1440)[0] == 0  # which reports no fault
    with pytest.raises(guidance.InputError, match=r"decays 17\.5 days after .* day 92"):
        coast(Orbit(tle=lines, epoch="2027-06-01T12:00:00"))
    assert np.linalg.norm(Orbit(tle=lines).state(17 * 86_400)[0]) < 6.6e6


@pytest.mark.parametrize(
    ("base", "density", "scale_height"),
    [
        (110, 9.661e-8, 7.263),
        (120, 2.438e-8, 9.473),
        (180, 5.464e-10, 29.74),
        (250, 7.248e-11, 45.546),
    ],
)
def test_air_density_against_the_exponential_table(base, density, scale_height):
    found = earth.air_density(np.array([[earth.RADIUS + 1000 * (base + 5), 0, 0]]))
    assert found[0] / density == pytest.approx(math.exp(-5 / scale_height), rel=1e-3)
