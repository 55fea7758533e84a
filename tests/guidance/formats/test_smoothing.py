"""A noisy reference is flown as the smooth motion in it, and a clean one as it is."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import guidance
from guidance import Metadata, check_reference, load_reference, read_attitudes
from guidance.formats import labelling, placing
from tests.guidance.formats.samples import CRAFT, minimum_jerk, table, written
from tests.guidance.formats.test_verdicts import TWO_WHEELS, about, noisy
from tests.support import angle

T = 0.1 * np.arange(601)
ROLL = np.radians(60) * minimum_jerk(T)
TRUTH, RATES = about([1, 0, 0], ROLL), np.outer(np.gradient(ROLL, T), [1, 0, 0])


def measured(attitudes=TRUTH):
    return noisy(attitudes, 0.02, np.random.default_rng(0))


def torque_use(reference):
    return np.abs(reference.wheel_torque(reference.breaks) / TWO_WHEELS.max_torque).max()


def test_noise_is_not_flown_and_not_taken_out_of_a_converted_file(slew):
    path = table(T, measured())
    printed = slew("fly", written("case.toml", CRAFT), "--reference", path, "--out", "flown.csv")
    assert "can fly it" in printed.out
    assert "warning" not in printed.out
    assert "noisy" in printed.err
    (flown,) = read_attitudes("flown.csv")
    truth = about([1, 0, 0], np.interp(flown.times, T, ROLL))
    assert np.degrees(angle(flown.attitude, truth)).max() < 0.05
    assert "noisy" not in slew("convert", path, "copy.csv").err
    assert angle(read_attitudes("copy.csv")[0].attitude, measured()).max() < 1e-11


def test_a_brief_slew_in_a_noisy_hold_is_kept():
    ramps = np.maximum(T[:, None] - [30, 32, 34], 0)
    truth = about([1, 0, 0], 0.02 * ramps**2 @ [1, -2, 1] / 2)
    reference = load_reference(table(T, measured(truth)), TWO_WHEELS)
    assert np.degrees(angle(reference.attitude(T), truth)).max() < 0.06
    assert 0.3 < torque_use(reference) < 0.8


def test_noisy_rates_are_replaced_and_their_attitudes_kept(caplog):
    rates = RATES + np.random.default_rng(0).normal(0, 1e-3, RATES.shape)
    reference = load_reference(table(T, TRUTH, rates), TWO_WHEELS)
    assert "rates are noisy" in caplog.text
    assert angle(reference.attitude(T), TRUTH).max() < 1e-11
    assert torque_use(reference) < 0.05


@pytest.mark.parametrize("shake", [0, 1e-3])
def test_clean_records_are_passed_through(shake, caplog):
    attitudes = about([1, 0, 0], ROLL + shake * np.sin(19 * T))
    reference = load_reference(table(T, attitudes), TWO_WHEELS)
    assert angle(reference.attitude(T), attitudes).max() < 1e-11
    assert not caplog.text


def test_the_verdict_on_the_records_outlasts_saving_and_rotating():
    reference = load_reference(table(T, measured()), TWO_WHEELS)
    guidance.save(reference, "saved.json")
    ecliptic = labelling.labelled(reference, Metadata(frame="J2000_ECLIPTIC"))
    first = check_reference(reference)
    for same in (load_reference("saved.json", TWO_WHEELS), placing._rotated(ecliptic, "GCRF")):
        assert check_reference(same).torque_use == pytest.approx(first.torque_use, rel=1e-6)
        assert torque_use(same) == pytest.approx(torque_use(reference), rel=1e-6)


def rounded_reference(columns):
    records = np.c_[T, measured().as_quat(), RATES][:, :columns]
    header = ",".join(["t", "qx", "qy", "qz", "qw", "wx", "wy", "wz"][:columns])
    np.savetxt("in.csv", records, "%.3f", ",", header=header, comments="")
    return load_reference("in.csv", TWO_WHEELS)


@pytest.mark.parametrize("columns", [5, 8], ids=["derived rates", "given rates"])
def test_no_verdict_rests_on_the_details(columns):
    reference = rounded_reference(columns)
    assert reference.details["rounding_rad"] == pytest.approx(3e-3)
    misleading = {"rates": "derived from the attitudes", "rounding_rad": 1.0}
    for details in ({}, misleading):
        relabelled = replace(reference, details=details)
        guidance.save(relabelled, "saved.json")
        ecliptic = labelling.labelled(relabelled, Metadata(frame="J2000_ECLIPTIC"))
        for same in (relabelled, guidance.load_plan("saved.json")):
            assert check_reference(same) == check_reference(reference)
        assert placing._rotated(ecliptic, "GCRF")._motion.details() == reference.details


@pytest.mark.parametrize("columns", [5, 8], ids=["derived rates", "given rates"])
def test_a_plan_that_has_its_rounding_only_in_its_details_keeps_its_verdict(columns):
    reference = rounded_reference(columns)
    guidance.save(reference, "saved.json")
    document = json.loads(Path("saved.json").read_text())
    for key in ("rates_derived", "rounding_rad", "rate_rounding_rad_s"):
        del document["motion"][key]
    older = guidance.load_plan(written("older.json", json.dumps(document)))
    assert older._motion.details() == reference.details
    assert check_reference(older) == check_reference(reference)
