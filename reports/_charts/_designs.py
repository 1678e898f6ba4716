"""Charts with a point for each design."""

from collections.abc import Sequence

from .._blocks import Chart, Data
from .._brief._accuracy import own_comparison
from .._brief._decision import chosen
from .._brief._verdicts import matching
from .._numbers import MEASURES, capital, estimate, given, level, number, relative
from ._style import (
    BAND,
    BLUE,
    GREY,
    INK,
    ORANGE,
    axis,
    error_axis,
    fitting_axis,
    marker,
    means,
    points,
    rows_layout,
    tolerance_band,
    whiskers,
)

COST = "total capacity + total service rate"

_BY_STATUS = {
    "efficient": {"color": BLUE, "symbol": "circle", "size": 6},
    "tied": {"color": "#8e5aa8", "symbol": "diamond-open", "size": 7},
    "dominated": {"color": ORANGE, "symbol": "x-thin-open", "size": 6},
}
STAR = {"color": "#f0e442", "symbol": "star", "size": 16, "line": {"color": INK, "width": 1.2}}


def cost(design: Data) -> float:
    return design["total_capacity"] + design["total_service_rate"]


def named(design: Data) -> str:
    totals = (
        f"capacity {given(design['total_capacity'])}, rate {given(design['total_service_rate'])}"
    )
    return f"Design {design['number']} ({totals})" if "number" in design else capital(totals)


def throughput_by_cost(results: Data) -> Chart:
    designs, traces = results["designs"], []

    def simulated(name: str, some: Sequence[Data], style: Data) -> Data:
        values = [design["simulated"]["throughput"] for design in some]
        hover = [f"{named(d)}: {estimate(value)}" for d, value in zip(some, values, strict=True)]
        bars = whiskers(values, style["color"])
        return points(name, list(map(cost, some)), means(values), hover, marker=style, error_y=bars)

    claims = [design["analytic"]["throughput"] for design in designs]
    hover = [f"{named(d)}: {number(claim, 5)}" for d, claim in zip(designs, claims, strict=True)]
    style = {"color": GREY, "symbol": "circle-open", "size": 6}
    style = style if "decision" in results else _BY_STATUS["efficient"]
    traces.append(points("formula", list(map(cost, designs)), claims, hover, marker=style))
    layout: Data = {"xaxis": axis(COST), "yaxis": axis("throughput"), "height": 400}
    if "decision" in results:
        for status, style in _BY_STATUS.items():
            if some := matching(designs, status=status):
                traces.append(simulated(f"simulated, {status}", some, style))
        name = "chosen" if results["decision"]["met"] else "nearest the goal"
        traces.append(simulated(name, [chosen(results)], STAR))
        if target := results["decision"]["goal"].get("min_throughput"):
            ends = [f(map(cost, designs)) for f in (min, max)]
            line = {"color": INK, "dash": "dash", "width": 1}
            traces.append(points("target", ends, [target] * 2, [], mode="lines", line=line))
    return Chart("Throughput against cost", traces, layout, wide=True)


def _by_method(ranking: Data, measure: str) -> dict[str, list[tuple[Data, Data]]]:
    """Each method's designs and comparisons, the ranking's own method first."""
    found: dict[str, list[tuple[Data, Data]]] = {ranking["method"]: []}
    for design in ranking["designs"]:
        for comparison in matching(design["comparisons"], measure=measure):
            found.setdefault(comparison["method"], []).append((design, comparison))
    return found


def error_along_front(ranking: Data, measure: str) -> Chart:
    traces, tolerance = [], ranking["tolerance"][measure]
    for series, (method, pairs) in enumerate(_by_method(ranking, measure).items()):
        errors, style = [c["error"] for _, c in pairs], marker(series, 5)
        hover = [f"{named(d)}: {relative(c['error'])}, {c['verdict']}" for d, c in pairs]
        trace = points(method, [cost(d) for d, _ in pairs], means(errors), hover, marker=style)
        if not series:  # the others' intervals would only crowd the chart, and slow it
            trace["error_y"] = whiskers(errors, style["color"])
        traces.append(trace)
    layout = {
        "xaxis": axis(COST),
        "yaxis": error_axis(tolerance),
        "shapes": [tolerance_band("y", tolerance)],
        "legend": {"traceorder": "reversed"},
    }
    return Chart(f"Error in {MEASURES[measure]} along the front", traces[::-1], layout)


def formula_against_simulation(ranking: Data, measure: str) -> Chart:
    designs, tolerance = ranking["designs"], ranking["tolerance"][measure]
    comparisons = [own_comparison(ranking, design, measure) for design in designs]
    ends = [f(c["simulated"]["mean"] for c in comparisons) for f in (min, max)]
    x, factors = [*ends, *reversed(ends), ends[0]], [-1, -1, 1, 1, -1]
    y = [value * (1 + factor * tolerance) for value, factor in zip(x, factors, strict=True)]
    outline = {"color": GREY, "dash": "dot", "width": 1}
    band = {"mode": "lines", "line": outline, "fill": "toself", "fillcolor": BAND}
    traces = [points(f"±{level(tolerance)}", x, y, [], **band, hoverinfo="skip")]
    for series, verdict in enumerate(("accurate", "inaccurate", "inconclusive")):
        pairs = [
            pair for pair in zip(designs, comparisons, strict=True) if pair[1]["verdict"] == verdict
        ]
        if pairs:
            simulated, style = [c["simulated"] for _, c in pairs], marker(series, 5)
            hover = [f"{named(d)}: {relative(c['error'])}" for d, c in pairs]
            claims, bars = [c["analytic"] for _, c in pairs], whiskers(simulated, style["color"])
            traces.append(
                points(verdict, means(simulated), claims, hover, marker=style, error_x=bars)
            )
    layout = {
        "xaxis": fitting_axis("simulated", ends),
        "yaxis": fitting_axis(ranking["method"], ends),
    }
    return Chart(f"{capital(MEASURES[measure])}: formula against simulation", traces, layout)


def jobs_by_routing(results: Data) -> Chart:
    designs = results["designs"]
    rows, layout = range(len(designs)), rows_layout([d["label"] for d in designs], axis("E[N]"), 44)
    if "decision" not in results:
        claims = [design["analytic"]["jobs"] for design in designs]
        hover = [number(claim, 5).text for claim in claims]
        trace = points(results["method"], claims, list(rows), hover, marker=marker(0, 10))
        return Chart("Jobs in the shop, by routing", [trace], layout, wide=True)
    values, tolerance = [d["simulated"]["jobs"] for d in designs], results["tolerance"]["jobs"]
    style = {"color": INK, "symbol": "line-ns-open", "size": 20}
    hover, bars = [estimate(value).text for value in values], whiskers(values, INK)
    traces = [points("simulated", means(values), list(rows), hover, marker=style, error_x=bars)]
    for series, (method, pairs) in enumerate(_by_method(results, "jobs").items()):
        claims, at = [c["analytic"] for _, c in pairs], [d["number"] - 1 for d, _ in pairs]
        hover = [f"{method}: {relative(c['error'])}, {c['verdict']}" for _, c in pairs]
        traces.append(points(method, claims, at, hover, marker=marker(series, 9)))
    layout["xaxis"] = axis(f"E[N] (band: simulated ±{level(tolerance)})")
    layout["shapes"] = [
        tolerance_band("x", tolerance)
        | {"x0": value["mean"] * (1 - tolerance), "x1": value["mean"] * (1 + tolerance)}
        | {"yref": "y", "y0": row - 0.35, "y1": row + 0.35}
        for row, value in enumerate(values)
    ]
    return Chart("Jobs in the shop: formula against simulation", traces, layout, wide=True)
