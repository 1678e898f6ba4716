"""The columns of a table of stations, and the field of the model file that each holds.

A column whose name starts with `model_` holds a field of the whole model, so that a table can say
all that a YAML file can.
"""

import re
import unicodedata
from typing import NamedTuple

from .._spec._keys import folded
from .._spec._sections import Design, Time

Field = tuple[str, ...]
"""A path of keys, starting from `station` or from `model`."""


def _section(prefix: str, path: Field, keys: list[str]) -> dict[str, Field]:
    return {f"{prefix}_{key}": (*path, key) for key in keys}


_TIME_KEYS = list(Time.model_fields)
_DESIGN_KEYS = list(Design.model_fields)

COLUMNS: dict[str, Field] = {
    "name": ("station", "name"),
    **_section("arrival", ("station", "arrivals"), _TIME_KEYS),
    **{
        "distribution" if column == "service_distribution" else column: field
        for column, field in _section("service", ("station", "service"), _TIME_KEYS).items()
    },
    **{key: ("station", key) for key in ("servers", "capacity", "waiting_room", "visits")},
    "routing": ("station", "routing"),
    **_section("design", ("station", "design"), _DESIGN_KEYS),
    "model_name": ("model", "name"),
    "time_unit": ("model", "time_unit"),
    **_section("model_arrival", ("model", "arrivals"), [*_TIME_KEYS, "routing"]),
    **_section("model_design", ("model", "design"), _DESIGN_KEYS),
}

_OTHER_SPELLINGS = {
    "station": "name",
    "station_name": "name",
    "service_distribution": "distribution",
    "service_time": "service_mean",
    "mean_service_time": "service_mean",
    "number_of_servers": "servers",
    "next": "routing",
    "next_station": "routing",
    "samples": "service_samples",
}
_FIELDS = {folded(column): field for column, field in COLUMNS.items()} | {
    folded(spelling): COLUMNS[column] for spelling, column in _OTHER_SPELLINGS.items()
}
# Folded as it stands, `arrivals cv` would be `arrival_scv`.
_PLURAL = re.compile(r"((?i:arrival|service))(?:[sS](?=[\W_])|s(?=[A-Z]))")
_REMARK = re.compile(r"(note|comment|remark|description)s?\d*")
_TIME_UNITS = {
    "second": "s|secs?|seconds?",
    "minute": "mins?|minutes?",
    "hour": "h|hrs?|hours?",
    "day": "d|days?",
    "week": "weeks?",
}
_COUNTS = ("servers", "capacity", "waiting_room")
_COUNTED_THINGS = ("jobs", "parts", "pieces", "pcs", "places", "units", "count", "number")
_WITH_UNIT = re.compile(r"([^(\[]*)[(\[]\s*(\w*\s*/|(?:\w+ )?per )?\s*(\w+)\s*[)\]]")


class Heading(NamedTuple):
    field: Field
    time_unit: str | None = None


def heading(cell: str) -> Heading | None:
    """What a header cell names. It may end in a unit: `Service rate (per hour)`."""
    if len(cell) > 100 or is_remark(cell):
        return None
    cell = _PLURAL.sub(r"\1", cell)
    if field := _FIELDS.get(folded(cell)):
        return Heading(field)
    parts = _WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", cell).casefold())
    if parts and (field := _FIELDS.get(folded(parts[1]))):
        if field[-1] in _COUNTS:
            return Heading(field) if not parts[2] and parts[3] in _COUNTED_THINGS else None
        is_rate = field[-1].endswith("rate")
        for unit, spellings in _TIME_UNITS.items():
            if re.fullmatch(spellings, parts[3]) and bool(parts[2]) == is_rate:
                return Heading(field, unit)
    return None


def is_remark(cell: str) -> bool:
    """Whether a column is for people only. `# servers` is a count, not a remark."""
    if cell.startswith("#"):
        return folded(cell) != "servers"
    return bool(_REMARK.fullmatch(folded(cell)))
