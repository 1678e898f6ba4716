"""Runs stored in format 1 must be reported and ranked again by every later release.

Add to the folder `format1`, but never change what it holds.
"""

import json
from pathlib import Path

import pytest

from queuecheck.reports import report
from queuecheck.validation import rerank

FOLDER = Path(__file__).parent / "format1"
WITH_DESIGNS = ["optimize", "rerank", "study", "shop-study"]


def restore(name, folder):
    stored = (FOLDER / f"{name}.json").read_bytes()
    (folder / "results.json").write_bytes(stored)
    return json.loads(stored)


@pytest.mark.parametrize("name", ["analyze", "simulate", "validate", "sweep", *WITH_DESIGNS])
def test_a_stored_run_is_reported(name, tmp_path):
    stored = restore(name, tmp_path)
    report(tmp_path)
    assert f"queuecheck {stored['run']['command']}" in (tmp_path / "report.md").read_text("utf-8")


@pytest.mark.parametrize("name", WITH_DESIGNS)
def test_stored_designs_are_ranked_again(name, tmp_path):
    stored = restore(name, tmp_path)
    ranking = rerank(tmp_path, replications=2, horizon=50, warmup=5, workers=1)
    assert {ranked.design.analytic.jobs for ranked in ranking.designs} == {
        design["analytic"]["jobs"] for design in stored["designs"]
    }
