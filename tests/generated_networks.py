"""Hypothesis strategies for networks that use every feature of the simulator."""

from hypothesis import strategies as st

from queuecheck.model import Network

SHAPES = {
    "exponential": lambda mean: {"mean": mean},
    "deterministic": lambda mean: {"mean": mean, "scv": 0},
    "steady gamma": lambda mean: {"mean": mean, "scv": 0.4},
    "wild gamma": lambda mean: {"mean": mean, "scv": 20},
    "erlang": lambda mean: {"distribution": "erlang", "mean": mean, "scv": 0.25},
    "hyperexponential": lambda mean: {"distribution": "hyperexponential", "mean": mean, "scv": 4},
    "lognormal": lambda mean: {"distribution": "lognormal", "mean": mean, "scv": 2},
    "weibull": lambda mean: {"distribution": "weibull", "mean": mean, "scv": 0.5},
    "uniform": lambda mean: {"distribution": "uniform", "min": mean / 2, "max": 1.5 * mean},
    "triangular": lambda mean: {
        "distribution": "triangular",
        "min": 0,
        "mode": mean / 2,
        "max": 2.5 * mean,
    },
    "phase_type": lambda mean: {
        "initial": [0.75, 0.25],
        "generator": [[-2 / mean, 1 / mean], [0.5 / mean, -1.5 / mean]],
    },
    "samples": lambda mean: {"samples": [0, mean, mean, 2 * mean]},
}
TYING = ("deterministic", "samples")
"""With means in simple ratios, these make many events fall on one instant."""


def times(shapes):
    means = st.sampled_from([0.3, 0.1, 0.2, 0.4, 0.6, 1.2])
    return st.builds(lambda shape, mean: SHAPES[shape](mean), st.sampled_from(shapes), means)


def shares(draw, names, total):
    weights = [draw(st.integers(1, 3)) for _ in names]
    return {
        name: total * weight / sum(weights) for name, weight in zip(names, weights, strict=True)
    }


@st.composite
def networks(draw, shapes=tuple(SHAPES), *, trees=False, finite=False):
    """`trees` have single servers and no merge. The others have loops and self-routing too."""
    names = draw(st.permutations("abcdef"))[: draw(st.integers(1, 6))]
    feeders = {name: draw(st.sampled_from([*names[:i], None])) for i, name in enumerate(names)}
    entries = [name for name in names if feeders[name] is None]
    if not trees:
        entries = sorted({*entries, *draw(st.sets(st.sampled_from(names), max_size=1))})
    split = draw(st.lists(st.sampled_from(entries), unique=True))
    stations = []
    for i, name in enumerate(names):
        servers = 1 if trees else draw(st.sampled_from([1, 2, 1, 3, 7]))
        station = {"name": name, "service": draw(times(shapes)), "servers": servers}
        room = draw(st.sampled_from([0, 1, 2, 5] + [None] * (not finite)))
        if room is not None:
            station["waiting_room"] = room
        if name in entries and (name not in split or draw(st.booleans())):
            station["arrivals"] = draw(times(shapes))
        targets = {other for other in names if feeders[other] == name}
        if not trees:
            targets |= draw(st.sets(st.sampled_from(names), max_size=2))
        goes_back = targets & set(names[: i + 1])
        staying = 0.6 if goes_back else draw(st.sampled_from([1, 1, 0.8]))
        stations.append(station | {"routing": shares(draw, sorted(targets), staying)})
    model = {"stations": draw(st.permutations(stations))}
    if split:
        model["arrivals"] = draw(times(shapes)) | {"routing": shares(draw, split, 1)}
    return Network.from_dict(model)


@st.composite
def designs(draw, bases, most):
    """Networks that differ only in capacities and service rates."""
    base = draw(bases)
    rng = draw(st.randoms(use_true_random=True))
    others = [
        base.with_design(
            [servers + rng.randrange(4) for servers in base.servers],
            [rate * rng.choice([0.5, 1, 2]) for rate in base.service_rates],
        )
        for _ in range(draw(st.integers(1, most - 1)))
    ]
    return [base, *others]
