"""Heat maps of a sweep's errors, with each cell's verdict written in it."""

from collections import defaultdict

from .._blocks import Chart, Data
from .._brief._accuracy import overall
from .._brief._sweep import methods_of, place
from .._brief._verdicts import matching, worst
from .._numbers import MEASURES, given, percent, relative
from ._style import INK, PERCENT_TICKS, literal, named_axis

SIGNS = {"accurate": "✓", "inaccurate": "✗", "inconclusive": "?"}

_SCALE = [[0, "#5aa5d6"], [0.5, "#f6f6f4"], [1, "#ec8f55"]]
_WIDEST_IN_HALF, _WIDEST_WITH_NUMBERS = 5, 12


def mapped_factors(sweep: Data) -> list[Data]:
    """The two that account for most of the errors, or the only one, in the order of the sweep."""
    terms = [term for regression in sweep["regression"] for term in regression["terms"]]

    def weight(factor: Data) -> float:
        return sum(term["share"] for term in terms if factor["name"] in term["factors"])

    varied = [f for f in sweep["factors"] if len(f["values"]) > 1] or sweep["factors"][:1]
    strongest = sorted(varied, key=weight, reverse=True)[:2]
    return [factor for factor in varied if factor in strongest]


def heat_maps(sweep: Data) -> list[Chart]:
    """One for each method and measure. With one factor, the methods are the rows of one map."""
    across, *others = mapped_factors(sweep)
    methods, charts = methods_of(sweep), []
    for method in methods if others else [None]:
        for measure, tolerance in sweep["tolerance"].items():
            every = matching(sweep["comparisons"], measure=measure)
            limit = max([2 * tolerance, *(abs(c["error"]["mean"] or 0) for c in every)])
            down = others[0] if others else {"name": "", "values": methods}
            own = matching(every, method=method) if method else every
            title = f"Error in {MEASURES[measure]}" + (f": {method}" if method else "")
            charts.append(_heat_map(title, own, across, down, limit))
    return charts


def _heat_map(title: str, comparisons: list[Data], across: Data, down: Data, limit: float) -> Chart:
    groups: dict[tuple[object, object], list[Data]] = defaultdict(list)
    for c in comparisons:
        row = c["values"][down["name"]] if down["name"] else c["method"]
        groups[c["values"][across["name"]], row].append(c)
    roomy = len(across["values"]) <= _WIDEST_WITH_NUMBERS
    cells = [[_cell(groups[x, y], roomy) for x in across["values"]] for y in down["values"]]
    errors, labels, hover = ([[cell[part] for cell in row] for row in cells] for part in range(3))
    trace = {
        "type": "heatmap",
        "z": errors,
        "text": labels,
        "texttemplate": "%{text}",
        "textfont": {"color": INK},
        "hovertext": hover,
        "hoverinfo": "text",
        "colorscale": _SCALE,
        "zmin": -limit,
        "zmax": limit,
        "xgap": 2,
        "ygap": 2,
        "showscale": not roomy or bool(down["name"]),
        "colorbar": PERCENT_TICKS | {"thickness": 10, "outlinewidth": 0},
    }
    xaxis, yaxis = (named_axis(list(map(_tick, f["values"])), f["name"]) for f in (across, down))
    height = min(100 + 40 * len(down["values"]), 700)
    layout = {"xaxis": xaxis, "yaxis": yaxis, "height": max(height, 200)}
    is_wide = len(across["values"]) > _WIDEST_IN_HALF or not down["name"]
    return Chart(title, [trace], layout, is_wide)


def _tick(value: str | float | None) -> str:
    return "∞" if value is None else value if isinstance(value, str) else given(value).text


def _cell(comparisons: list[Data], with_number: bool) -> tuple[float | None, str, str]:
    """The worst of the errors there, its label and its hover text."""
    if not comparisons:
        return None, "", ""
    largest = worst(comparisons)
    verdict = overall({verdict: len(matching(comparisons, verdict=verdict)) for verdict in SIGNS})
    error = largest["error"]["mean"]
    label = f"{percent(error, '+')}<br>" * with_number + SIGNS[verdict]
    hover = f"{place(largest['values'])}: {relative(largest['error'])}, {largest['verdict']}"
    return error, label, literal(hover)
