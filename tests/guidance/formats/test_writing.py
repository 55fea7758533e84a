import json
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import ccsds_ndm
import erfa
import numpy as np
import pytest
import spiceypy
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import guidance
from guidance import KeepOut, Metadata, Pointing
from guidance.world import epochs
from tests.guidance.formats.samples import METADATA, saved, slew
from tests.support import CUBESAT, IDENTITY, PYRAMID, YAW, angle, case_file, with_momentum

T = np.arange(0, 101, 2.0)


@pytest.mark.parametrize("name", ["plan.aem", "plan.xml"])
def test_aem_as_ccsds_ndm_reads_it(name):
    (segment,) = ccsds_ndm.from_file(str(saved(name))).segments
    stated = segment.metadata
    assert (stated.ref_frame_a, stated.ref_frame_b, stated.angvel_frame) == (
        "EME2000",
        "SC_BODY_1",
        "SC_BODY_1",
    )
    assert (stated.object_name, stated.time_system) == ("Demo 1", "UTC")
    states = segment.data.attitude_states
    assert states[30].epoch == "2026-05-04T03:03:01.500000000"
    values = np.array([state.values for state in states])
    assert angle(Rotation.from_quat(values[:, :4]), slew().attitude(T)).max() < 1e-14
    np.testing.assert_allclose(np.radians(values[:, 4:]), slew().rate(T), atol=1e-15)


@pytest.mark.parametrize(("system", "behind_tt"), [("UTC", 69.184), ("GPS", 51.184), ("TT", 0)])
def test_a_c_kernel_as_spice_reads_it(system, behind_tt):
    saved("plan.bc", metadata=replace(METADATA, time_system=system))
    seconds = spiceypy.tparse("2026-05-04T03:02:01.5")[0] + behind_tt
    start = seconds + erfa.dtdb(erfa.DJ00, seconds / 86400, 0, 0, 0, 0)
    with spiceypy.KernelPool(["plan.tsc", "plan.tf", "plan.bc"]):
        matrices = np.array([spiceypy.sxform("DEMO_1_BODY", "J2000", start + t) for t in T])
    # ERFA's TDB and SPICE's differ by up to 30 µs.
    assert angle(Rotation.from_matrix(matrices[:, :3, :3]), slew().attitude(T)).max() < 1e-6
    skews = matrices[:, :3, :3].transpose(0, 2, 1) @ matrices[:, 3:, :3]
    np.testing.assert_allclose(skews[:, (2, 0, 1), (1, 2, 0)], slew().rate(T), atol=1e-7)


def test_stk_and_basilisk_columns():
    lines = saved("plan.a").read_text().splitlines()
    assert {
        "ScenarioEpoch 4 May 2026 03:02:01.500000000",
        "CoordinateAxes J2000",
        "NumberOfAttitudePoints 51",
    } < set(lines)
    rows = np.loadtxt(lines[lines.index("AttitudeTimeQuatAngVels") + 1 : -1])
    state = slew().sample(T)
    np.testing.assert_allclose(
        rows, np.column_stack([T, state.quaternion_xyzw, np.degrees(state.rate)]), atol=1e-14
    )
    rows = np.loadtxt(saved("plan.txt"), delimiter=",")
    attitude = Rotation.from_mrp(rows[:, 1:4])
    assert angle(attitude, slew().attitude(T)).max() < 1e-14
    np.testing.assert_allclose(attitude.inv().apply(rows[:, 4:7]), state.rate, atol=1e-15)
    np.testing.assert_allclose(attitude.inv().apply(rows[:, 7:]), state.acceleration, atol=1e-15)


def test_utc_across_a_leap_second():
    path = saved("plan.aem", 0.5, Metadata(epoch="2016-12-31T23:59:58"))
    labels = [line[11:21] for line in path.read_text().splitlines() if line[:2] == "20"]
    assert labels[3:8] == ["23:59:59.5", "23:59:60.0", "23:59:60.5", "00:00:00.0", "00:00:00.5"]
    np.testing.assert_array_equal(guidance.read_attitudes(path)[0].times, np.arange(201) / 2)


@given(
    st.sampled_from(["1998-12-31", "2012-06-30", "2016-12-31", "2024-02-28"]),
    st.integers(0, 120_000),
)
def test_labels_against_erfa(day, milliseconds):
    start = erfa.utctai(*erfa.dtf2d("UTC", *map(int, day.split("-")), 23, 59, 0))
    year, month, date, clock = erfa.d2dtf(
        "UTC", 3, *erfa.taiutc(start[0], start[1] + milliseconds / 864e5)
    )
    expected = "{}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}".format(year, month, date, *clock.tolist())
    count = epochs.parse(f"{day}T23:59:00", "UTC") + milliseconds * 10**6
    assert epochs.labels(np.array([count]), "UTC")[0][:23] == expected
    assert epochs.parse_all([expected], "UTC", [1])[0] == count


@pytest.mark.parametrize(
    "name", ["=SUM(A1)", "a <b> & c", "two\nMETA_STOP\n\\begindata\nEND Attitude"]
)
def test_a_hostile_name_stays_text(name):
    metadata = replace(METADATA, object_name=name)
    for extension in ("aem", "xml", "a", "json"):
        (segment,) = guidance.read_attitudes(saved(f"plan.{extension}", metadata=metadata))
        assert segment.metadata.object_name.split() == name.split()
    assert ElementTree.parse("plan.xml").find(".//OBJECT_NAME").text == name
    assert ccsds_ndm.from_file("plan.aem").segments[0].metadata.object_name.split() == name.split()
    assert (
        np.loadtxt(saved("plan.csv", metadata=metadata), delimiter=",", skiprows=1).shape[0] == 51
    )
    saved("plan.bc", metadata=metadata)
    with spiceypy.KernelPool(["plan.tsc", "plan.tf"]):
        assert spiceypy.frmnam(-999000).endswith("_BODY")


PLANS = {
    "geodesic": lambda: guidance.plan(
        PYRAMID,
        YAW,
        Pointing([1, 2, 3], [0, 1, -1]),
        keep_out=[KeepOut([1, 0, 0], [0, -1, 0], 0.1, name="Sun")],
    ),
    "ramped": lambda: guidance.plan(CUBESAT, IDENTITY, YAW, duration=25),
    "two-rotation": lambda: guidance.plan(PYRAMID, YAW, IDENTITY, planner="two-rotation"),
    "collocation": lambda: guidance.plan(with_momentum(CUBESAT, 1e-3, 0), IDENTITY, YAW),
    "at rest": lambda: guidance.plan(CUBESAT, YAW, YAW),
    "reference": lambda: guidance.load_reference(saved("plan.aem"), CUBESAT),
}


@pytest.mark.parametrize("kind", PLANS)
def test_a_saved_plan_reloads_bit_for_bit(kind):
    planned = PLANS[kind]()
    guidance.save(planned, "plan.json")
    loaded, t = guidance.load_plan("plan.json"), np.linspace(-1, planned.duration + 1, 77)
    np.testing.assert_array_equal(np.hstack(loaded.sample(t)), np.hstack(planned.sample(t)))
    assert (loaded.planner, loaded.details) == (planned.planner, planned.details)
    guidance.save(loaded, "again.json")
    assert Path("again.json").read_text() == Path("plan.json").read_text()


def test_a_saved_plan_records_its_case_and_version(slew):
    slew("plan", case_file("pyramid"), "--out", "plan.json")
    document = json.loads(Path("plan.json").read_text())
    assert document["case"] == guidance.example("pyramid")
    assert f"slewkit {document['slewkit_version']}\n" == slew("--version").out
    Path("plan.json").write_text(json.dumps(document | {"format_version": 99}))
    assert "Upgrade slewkit" in slew("convert", "plan.json", "plan.csv", status=2).err
