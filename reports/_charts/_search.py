"""Charts of how the designs were found, and of what that gained."""

from .._blocks import Chart, Data
from .._numbers import number, relative
from ._designs import COST, cost, named
from ._style import BLUE, axis, marker, means, percent_axis, points, whiskers


def convergence(history: list[Data]) -> Chart:
    evaluations, volumes = ([row[key] for row in history] for key in ("evaluations", "hypervolume"))
    hover = [
        f"{number(row['hypervolume'], 5)} after {row['evaluations']:,} evaluations"
        for row in history
    ]
    style = {"mode": "lines+markers", "line": {"color": BLUE}, "marker": marker(0, 4)}
    layout = {"xaxis": axis("designs evaluated"), "yaxis": axis("hypervolume"), "height": 300}
    trace = points("hypervolume", evaluations, volumes, hover, **style)
    return Chart("The optimizer's convergence", [trace], layout, wide=True)


def gain_at_equal_cost(baseline: Data) -> Chart:
    pairs = baseline["pairs"]
    gains, costs = [pair["gain"] for pair in pairs], [cost(pair["theirs"]) for pair in pairs]
    hover = [f"{named(pair['theirs'])}: {relative(pair['gain'])}" for pair in pairs]
    bars = whiskers(gains, BLUE)
    trace = points("gain", costs, means(gains), hover, marker=marker(0), error_y=bars)
    gain = percent_axis("gain in throughput") | {"rangemode": "tozero"}
    layout = {"xaxis": axis(COST), "yaxis": gain, "height": 400}
    return Chart(f"Gain over {baseline['method']} at equal cost", [trace], layout)
