import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

from guidance.planners.closed_form.geodesic.elliptic import (
    carlson_rf,
    carlson_rj,
    jacobi,
    landen_ladder,
)

COMPLEMENTS = [1.0, 0.999999, 0.5, 1e-2, 1e-6, 1e-10, 1e-13, 1e-16, 1e-20]
tiny_to_one = st.floats(-40, 0).map(lambda exponent: 10**exponent)


@pytest.fixture(autouse=True)
def _thirty_digits_beyond_the_complement():
    with mpmath.workdps(50):
        yield


@pytest.mark.parametrize("mc", COMPLEMENTS)
@pytest.mark.parametrize("quarters", [0, 1e-12, 0.1, 0.5, 0.9, 1, 1.3, 2, 3.1, 4, -2.7, 9.5])
def test_jacobi_functions_against_mpmath(mc, quarters):
    m = 1 - mpmath.mpf(mc)
    u = float(quarters * mpmath.ellipk(m))
    exact = [float(mpmath.re(mpmath.ellipfun(name, u, m=m))) for name in ("sn", "cn", "dn")]
    ours = jacobi(u, landen_ladder(mc))
    assert ours == pytest.approx(exact, abs=1e-12)
    assert ours[2] == pytest.approx(exact[2], rel=1e-12, abs=0)


@given(tiny_to_one, tiny_to_one, st.floats(-20, 8).map(lambda exponent: 10**exponent))
def test_carlson_integrals_against_mpmath(x, y, c):
    assert carlson_rf(x, y, 1.0) == pytest.approx(float(mpmath.elliprf(x, y, 1)), rel=1e-14, abs=0)
    exact = float(mpmath.elliprj(x, y, 1, 1 + mpmath.mpf(c)))
    assert carlson_rj(x, y, c) == pytest.approx(exact, rel=1e-14, abs=0)


@pytest.mark.parametrize("mc", COMPLEMENTS)
def test_complete_integrals_against_legendre_forms(mc):
    m, c = 1 - mpmath.mpf(mc), 20.4
    quarter = carlson_rf(0.0, mc, 1.0)
    assert quarter == pytest.approx(float(mpmath.ellipk(m)), rel=1e-13)
    third_kind = quarter - c / 3 * carlson_rj(0.0, mc, c)
    assert third_kind == pytest.approx(float(mpmath.ellippi(-c, m)), rel=1e-12)
