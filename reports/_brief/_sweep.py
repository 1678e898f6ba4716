"""Where on a grid each method can be trusted, and what drives its error."""

from collections import Counter

from ...model._wording import counted, listing
from .._blocks import Brief, Data, Finding, Table, Tone
from .._numbers import MEASURES, count, given, level, percent, relative
from ._accuracy import VERDICT_COLUMNS, VERDICTS
from ._verdicts import matching, worst


def methods_of(sweep: Data) -> list[str]:
    return list(dict.fromkeys(comparison["method"] for comparison in sweep["comparisons"]))


def place(values: Data) -> str:
    return ", ".join(f"{name} {given(value)}" for name, value in values.items())


def sweep_brief(sweep: Data) -> Brief:
    findings = [_method(sweep, method) for method in methods_of(sweep)]
    if not findings:
        reason = next((point["reason"] for point in sweep["points"] if point["reason"]), "")
        return Brief([Finding("No point could be judged", reason, "bad")], [], sweep["warnings"])
    return Brief(findings, [_summary(sweep)], sweep["warnings"])


def _method(sweep: Data, method: str) -> Finding:
    own = matching(sweep["comparisons"], method=method)
    judged = {c["point"] for c in own}
    trusted = judged - {c["point"] for c in own if c["verdict"] != "accurate"}
    points = counted(len(sweep["points"]), "point")
    tone: Tone = "good" if trusted == judged else "open"
    if matching(own, verdict="inaccurate"):
        tone = "bad"
    sentences = []
    for measure in sweep["tolerance"]:
        largest = worst(matching(own, measure=measure))
        sentences.append(
            f"Its worst error in {MEASURES[measure]} is {relative(largest['error'])}, at "
            f"{place(largest['values'])}."
        )
    if unjudged := len(sweep["points"]) - len(judged):
        sentences.append(f"It has no verdict at {counted(unjudged, 'point')}.")
    title = f"{method} is shown to be accurate at {len(trusted):,} of {points}"
    return Finding(title, " ".join(sentences), tone)


def _summary(sweep: Data) -> Table:
    rows = []
    for method in methods_of(sweep):
        for measure in sweep["tolerance"]:
            own = matching(sweep["comparisons"], method=method, measure=measure)
            verdicts = Counter(comparison["verdict"] for comparison in own)
            fits = matching(sweep["regression"], method=method, measure=measure)
            terms = fits[0]["terms"] if fits else []
            rows.append(
                [
                    method,
                    MEASURES[measure],
                    percent(worst(own)["error"]["mean"], "+"),
                    *(count(verdicts[verdict]) for verdict in VERDICTS),
                    " × ".join(terms[0]["factors"]) if terms else "nothing",
                ]
            )
    tolerances = listing(f"{level(t)} for {MEASURES[m]}" for m, t in sweep["tolerance"].items())
    note = f"The tolerance is {tolerances}. An open verdict is inconclusive."
    columns = ["method", "measure", "worst", *VERDICT_COLUMNS, "driven by"]
    return Table("Each method's error over the grid", columns, rows, note, "comparisons.csv")
