"""Finite networks for the tests of the formulas: the published ones, and small random ones."""

from queuecheck.model import Network

COXIAN = {"initial": [0.7, 0.3], "generator": [[-3, 1], [0.5, -1]]}


def station(name, rate, capacity=None, *, arrivals=None, routing=None, servers=1, **shape):
    fields = {"name": name, "service": {"rate": rate, **shape}, "servers": servers}
    fields |= {"capacity": capacity, "arrivals": arrivals and {"rate": arrivals}}
    return {key: value for key, value in (fields | {"routing": routing}).items() if value}


def network_of(*stations, **top):
    return Network.from_dict({"stations": list(stations), **top})


def merge():
    return network_of(
        station("a", 4, 2, arrivals=2, routing={"c": 1}),
        station("b", 5, 2, arrivals=3, routing={"c": 1}),
        station("c", 6, 1),
    )


def split():
    return network_of(
        station("a", 8, 3, arrivals=5, routing={"b": 0.5, "c": 0.5}),
        station("b", 3, 1),
        station("c", 4, 2),
    )


def random_time(rng):
    rate = float(rng.uniform(0.4, 2.5))
    kinds = [{"scv": 0.5}, {"scv": 3, "distribution": "hyperexponential"}, {}, {}, {}, {}]
    pick = rng.integers(len(kinds) + 1)
    return COXIAN if pick == len(kinds) else {"rate": rate, **kinds[pick]}


def random_network(rng, most_stations=4):
    """Phase-type times, several servers, splits, merges, self-routing and split streams."""
    count = int(rng.integers(2, most_stations + 1))
    stations, top = [], {}
    for i in range(count):
        servers = int(rng.choice([1, 1, 2]))
        targets = [j for j in range(i, count) if rng.random() < (0.25 if j == i else 0.7)]
        leaves = targets in ([], [i]) or rng.random() < 0.4
        shares = rng.dirichlet([3] * (len(targets) + leaves))
        stations.append(
            {
                "name": f"s{i}",
                "service": random_time(rng),
                "servers": servers,
                "capacity": servers + int(rng.integers(2)),
                "routing": {f"s{j}": float(p) for j, p in zip(targets, shares, strict=False)},
            }
        )
        if not any(f"s{i}" in earlier["routing"] for earlier in stations[:i]) or rng.random() < 0.2:
            stations[i]["arrivals"] = random_time(rng)
    if rng.random() < 0.25:
        top["arrivals"] = {**random_time(rng), "routing": {"s0": 0.6, "s1": 0.4}}
    return network_of(*(stations[i] for i in rng.permutation(count)), **top)


def random_acyclic(rng, count):
    """Single servers, Poisson arrivals and gamma service, from light load to overload."""
    stations = []
    for i in range(count):
        later = sorted({i + 1, *rng.integers(i + 1, count + 1, 2).tolist()} - {count})
        stations.append(
            station(
                f"s{i}",
                float(10 ** rng.uniform(-0.3, 0.7)),
                int(rng.integers(1, 12)),
                arrivals=float(rng.uniform(0.2, 2)) if i == 0 or rng.random() < 0.3 else None,
                routing={f"s{j}": 1 / len(later) for j in later},
                scv=float(rng.choice([0.3, 0.5, 1, 1.5, 4])),
            )
        )
    return network_of(*(stations[i] for i in rng.permutation(count)))
