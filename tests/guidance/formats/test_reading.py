import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import guidance
from guidance import read_attitudes
from tests.guidance.formats import samples
from tests.guidance.formats.samples import kvn, saved
from tests.support import MICROSAT, ROOT, angle

PUBLIC = ROOT.parent / "shared" / "formats"
T = np.arange(0, 101, 2.0)


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public samples are not ours to distribute")
def test_public_samples_as_orekit_reads_them(slew):
    for name, expected in json.loads((PUBLIC / "expected.json").read_text()).items():
        ends = [[], []]
        if re.search(r"ATTITUDE_TYPE\W+SPIN", (PUBLIC / name).read_text()):
            assert "SPIN" in slew("convert", PUBLIC / name, "out.csv", status=2).err
            if "14" not in name:
                continue
            ends = [["--segment", 1], ["--segment", 5]]
        for key, row, options in zip(("first", "last"), (0, -1), ends, strict=True):
            slew("convert", PUBLIC / name, "out.csv", *options)
            found = Rotation.from_quat(
                np.loadtxt("out.csv", delimiter=",", skiprows=1, ndmin=2)[row, 1:5]
            )
            if key in expected:
                np.testing.assert_allclose(
                    found.as_matrix(), expected[key], atol=1e-6, err_msg=name
                )


def conventions():
    state, attitude = samples.slew().sample(T), samples.slew().attitude(T)
    q, back, w = (
        state.quaternion_xyzw,
        state.quaternion_xyzw * [-1, -1, -1, 1],
        np.degrees(state.rate),
    )
    ahead, behind = (samples.slew().sample(T + dt).quaternion_xyzw for dt in (1e-4, -1e-4))
    dq = (ahead - behind) / 2e-4
    euler = attitude.as_euler("ZXY", degrees=True)
    d_euler = (
        np.subtract(*(Rotation.from_quat(x).as_euler("ZXY", degrees=True) for x in (ahead, behind)))
        / 2e-4
    )
    swapped = {"REF_FRAME_A": "SC_BODY_1", "REF_FRAME_B": "EME2000"}
    return {
        "scalar first": ({"QUATERNION_TYPE": "FIRST"}, np.roll(q, 1, axis=1)),
        "B2A": ({"ATTITUDE_DIR": "B2A"}, back),
        "body is A": (swapped, back),
        "body is A, B2A": (swapped | {"ATTITUDE_DIR": "B2A"}, q),
        "euler": ({"ATTITUDE_TYPE": "EULER_ANGLE", "EULER_ROT_SEQ": "312"}, euler),
        "rates: euler": (
            {"ATTITUDE_TYPE": "EULER_ANGLE/DERIVATIVE", "EULER_ROT_SEQ": "ZXY"},
            np.hstack([euler, d_euler]),
        ),
        "rates: euler, 1.0": (
            {"ATTITUDE_TYPE": "EULER_ANGLE/RATE", "EULER_ROT_SEQ": "312"},
            np.hstack([euler, d_euler]),
        ),
        "rates: body, 1.0": (
            {"ATTITUDE_TYPE": "QUATERNION/RATE", "RATE_FRAME": "REF_FRAME_B"},
            np.hstack([q, w]),
        ),
        "rates: inertial": (
            {"ATTITUDE_TYPE": "QUATERNION/ANGVEL", "ANGVEL_FRAME": "EME2000"},
            np.hstack([q, attitude.apply(w)]),
        ),
        "rates: derivative, first, B2A": (
            {
                "ATTITUDE_TYPE": "QUATERNION/DERIVATIVE",
                "QUATERNION_TYPE": "FIRST",
                "ATTITUDE_DIR": "B2A",
            },
            np.hstack([np.roll(back, 1, axis=1), np.roll(dq * [-1, -1, -1, 1], 1, axis=1)]),
        ),
    }


def test_every_aem_convention():
    for name, (keywords, rows) in conventions().items():
        (segment,) = read_attitudes(kvn((keywords, T, rows)))
        assert angle(segment.attitude, samples.slew().attitude(T)).max() < 1e-12, name
        assert (segment.metadata.frame, segment.metadata.epoch) == (
            "EME2000",
            "2026-05-04T00:00:00",
        )
        assert (segment.rate is not None) == name.startswith("rates"), name
        if segment.rate is not None:
            np.testing.assert_allclose(
                segment.rate, samples.slew().rate(T), atol=1e-7, err_msg=name
            )


def test_version_one_rates_that_the_attitudes_contradict_are_left_out(caplog):
    keywords, rows = conventions()["rates: body, 1.0"]
    assert read_attitudes(kvn((keywords, T, rows * [1, 1, 1, 1, 57, 57, 57])))[0].rate is None
    assert "left out" in caplog.text


def test_a_chain_of_conversions_keeps_the_records_and_their_frame(slew):
    keywords, rows = conventions()["rates: inertial"]
    fixed = keywords | {"REF_FRAME_A": "ITRF2020", "ANGVEL_FRAME": "ITRF2020"}
    source = kvn((fixed, T[:20], rows[:20]), (fixed, T[25:], rows[25:]), version="2.0")
    before = read_attitudes(source)
    for target in ("a.xml", "b.json", "c.csv", "d.aem"):
        slew("convert", source, target)
        source = target
    for one, other in zip(before, read_attitudes(source), strict=True):
        assert (other.metadata.frame, other.metadata.epoch) == ("ITRF2020", one.metadata.epoch)
        np.testing.assert_array_equal(one.times, other.times)
        np.testing.assert_allclose(
            np.hstack([one.quaternion_xyzw, one.rate]),
            np.hstack([other.quaternion_xyzw, other.rate]),
            atol=1e-15,
        )
    slew("convert", source, "e.a")
    assert "CoordinateAxes Fixed" in Path("e.a").read_text()
    assert (
        "already states ITRF2020"
        in slew("convert", source, "f.aem", "--frame", "ICRF", status=2).err
    )


def test_convert_supplies_what_a_table_lacks(slew):
    saved("plan.csv", metadata=guidance.Metadata())
    assert "No epoch is given" in slew("convert", "plan.csv", "plan.aem").err
    slew(
        "convert",
        "plan.csv",
        "plan.a",
        "--epoch",
        "2020-01-01T00:00:37",
        "--time-system",
        "tai",
        "--frame",
        "icrf",
    )
    metadata = read_attitudes("plan.a")[0].metadata
    assert (metadata.epoch, metadata.time_system, metadata.frame) == (
        "2020-01-01T00:00:00",
        "UTC",
        "ICRF",
    )


TEXT_FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "title with accents": lambda text: f"Référence d'attitude, été\n\n{text}".encode("cp1252"),
    "empty rows": lambda text: text.replace("\n", "\n\n").encode(),
    "letter case": lambda text: text.swapcase().encode(),
    "tabs": lambda text: (
        text.replace(",", "\t") if text[0] == "t" else text.replace(" ", "\t")
    ).encode(),
}
TABLE_FORMS = {
    "semicolons": lambda text: (text.replace(",", ";").replace(".", ",") + ";;;\n").encode(),
    "quoted commas": lambda text: re.sub(r"(-?\d+)\.([\de-]+)(?=[,\n])", r'"\1,\2"', text).encode(),
    "reordered, with notes": lambda text: "\n".join(
        ",".join(["note", *line.split(",")[::-1], ""]) for line in text.splitlines()
    ).encode(),
}
PAIRS = [(e, form) for e in ("csv", "aem", "a") for form in TEXT_FORMS] + [
    ("csv", form) for form in TABLE_FORMS
]


@pytest.mark.parametrize(
    ("extension", "form"), PAIRS + [("xml", form) for form in list(TEXT_FORMS)[:4]]
)
def test_files_as_people_save_them(extension, form):
    path = saved(f"plan.{extension}")
    (clean,) = read_attitudes(path)
    path.write_bytes((TEXT_FORMS | TABLE_FORMS)[form](path.read_text()))
    (segment,) = read_attitudes(path)
    assert (segment.metadata.epoch, segment.metadata.frame) == (clean.metadata.epoch, "EME2000")
    for name in ("times", "quaternion_xyzw", "rate"):
        np.testing.assert_array_equal(getattr(segment, name), getattr(clean, name))


@pytest.mark.parametrize("names", ["q0,q1,q2,q3", "Q1,Q2,Q3,Q4"])
def test_numbered_columns_need_their_order(slew, names):
    Path("in.csv").write_text(f"Time (s),{names}\n0,0.6,0,0,0.8\n")
    assert "--quaternion-order" in slew("convert", "in.csv", "out.csv", status=2).err
    for order, row in (("xyzw", "0.0,0.6,0.0,0.0,0.8"), ("wxyz", "0.0,0.0,0.0,0.8,0.6")):
        slew("convert", "in.csv", "out.csv", "--quaternion-order", order)
        assert Path("out.csv").read_text().splitlines()[1] == row


def test_dates_and_degrees_in_a_table():
    Path("in.csv").write_text(
        "UTC,qw,qx,qy,qz,wx [deg/s],wy [deg/s],wz [deg/s]\n"
        "2016-12-31 23:59:59Z,1,0,0,0,180,0,0\n2017-01-01 00:00:00Z,1,0,0,0,0,0,0\n"
    )
    (segment,) = read_attitudes("in.csv")
    assert segment.times.tolist() == [0, 2]
    assert segment.rate[0, 0] == pytest.approx(np.pi)


@pytest.mark.parametrize("extension", ["csv", "aem", "xml", "a"])
@pytest.mark.parametrize("damage", ["truncated", "not a finite number", "out of order"])
def test_damage_is_reported_with_its_line(slew, extension, damage):
    path = saved(f"plan.{extension}")
    lines = path.read_text().split("\n")
    if damage == "truncated":
        lines[39:] = [lines[39][:70]]
    elif damage == "out of order":
        lines[38], lines[39] = lines[39], lines[38]
    else:
        lines[39] = re.sub(r"(?<=[ ,>])-?\d\.\d{9,}[e+\d-]*", "NaN", lines[39], count=1)
    path.write_text("\n".join(lines))
    message = slew("convert", path, "out.json", status=2).err
    assert "line 40: " in message
    assert damage in message


def test_a_spreadsheets_error_is_not_a_comment():
    Path("in.csv").write_text("t,qx,qy,qz,qw\n# a note\n0,0,0,0,1\n#REF!,0,0,0,1\n")
    with pytest.raises(guidance.InputError, match="line 4"):
        read_attitudes("in.csv")


def test_a_misspelt_keyword_is_not_passed_over():
    with pytest.raises(
        guidance.InputError, match=r"ATTITUDE_DRI is not an AEM keyword.*ATTITUDE_DIR"
    ):
        read_attitudes(kvn(({"ATTITUDE_DRI": "B2A"}, T, samples.slew().sample(T).quaternion_xyzw)))


def test_xml_entities_are_not_expanded():
    path = saved("plan.xml")
    path.write_text(
        path.read_text()
        .replace("<aem", '<!DOCTYPE aem [<!ENTITY name "x">]>\n<aem')
        .replace("Demo 1", "&name;")
    )
    with pytest.raises(guidance.InputError, match="line 2: a DOCTYPE is not allowed"):
        read_attitudes(path)


def test_a_file_past_the_size_limit_is_refused_unread():
    with Path("huge.aem").open("wb") as file:
        file.truncate(2**29 + 1)
    with pytest.raises(guidance.InputError, match="512 MiB"):
        read_attitudes("huge.aem")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("extension", ["csv", "aem", "xml", "a", "json"])
def test_no_edit_of_a_file_ends_in_a_traceback(extension):
    path = saved(f"plan.{extension}", step=25)
    whole = path.read_bytes()
    pieces = [
        b"",
        b"0",
        b"-",
        b"e300",
        b"nan",
        b"null",
        b"\n",
        b",",
        b" ",
        b'"',
        b"<",
        b">",
        b"=",
        b"[",
        b"\xff",
        b"\0",
        b"9" * 30,
        b":",
        b".",
    ]

    @settings(max_examples=max(250, settings().max_examples))
    @given(
        st.integers(0, len(whole)),
        st.sampled_from([0, 1, 2, 5, 20, 90, 10**6]),
        st.sampled_from(pieces),
    )
    def survives(at, cut, new):
        path.write_bytes(whole[:at] + new + whole[at + cut :])
        try:
            for target in ("out.aem", "out.csv", "out.a"):
                guidance.write_attitudes(read_attitudes(path), target)
            reference = guidance.load_reference(path, MICROSAT)
        except guidance.InputError as error:
            assert error.remedy
        else:
            assert np.isfinite(np.hstack(reference.sample([0, reference.duration / 3]))).all()

    survives()
