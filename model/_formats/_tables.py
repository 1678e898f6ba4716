"""One way in to every table: of stations, of designs, or of measured times."""

from pathlib import Path

from ._csv import read_csv
from ._sheet import IsHeading, Sheet

TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")


def read_sheets(path: Path, is_heading: IsHeading, warnings: list[str]) -> list[Sheet]:
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        from ._workbook import read_workbook

        return read_workbook(path, warnings)
    return [read_csv(path, is_heading, warnings)]
