"""What a file's reader knows beyond the values themselves, and passes on to the checks."""

from dataclasses import dataclass, field
from pathlib import Path

from ._numbers import Notation


@dataclass
class Reading:
    """The state of one reading of one model.

    `folder` holds the model file, if there is one. `column_names` gives the header under which a
    table wrote a field, such as `Service rate` for `service.rate`.
    """

    folder: Path | None = None
    notation: Notation = field(default_factory=Notation)
    column_names: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
