"""Directions as a case file writes them: a vector, a name, a star or a site."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BeforeValidator

from guidance.base import checks
from guidance.base.tables import Number, Table, quantities, scalar, validated
from guidance.problem.directions import Site, Stated, star


class StarTable(Table):
    """A fixed direction, by its right ascension and declination."""

    ra_deg: Number
    dec_deg: Number


class SiteTable(Table):
    """A place on the ground."""

    latitude_deg: Number
    longitude_deg: Number
    altitude: Annotated[float, scalar("length")] = 0.0


def _stated(value: Any) -> Stated:
    if isinstance(value, str | Site):
        return value
    if not isinstance(value, dict):
        return checks.unit_vector(quantities(value, "number"), "")
    if any(key.startswith(("lat", "lon", "alt")) for key in value):
        return Site(**validated(SiteTable, value, "").given())
    return star(**validated(StarTable, value, "").given())


# A name is checked by the target or the cone that takes it.
AnyDirection = Annotated[Any, BeforeValidator(_stated)]
