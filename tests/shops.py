"""Job shops that give visits and wait for a routing."""

import itertools

import numpy as np

from queuecheck.model import Network


def shop(visits, load, service_scv, arrival_scv, servers=1, *, rate=1.0):
    """Stations s1, s2, ... Each of `load`, `service_scv` and `servers` is a list or one for all."""
    columns = np.broadcast_arrays(visits, load, service_scv, servers)
    stations = [
        {
            "name": f"s{i + 1}",
            "visits": float(v),
            "servers": int(c),
            "service": {"mean": float(rho * c / (v * rate)), "scv": float(scv)},
        }
        for i, (v, rho, scv, c) in enumerate(zip(*columns, strict=True))
    ]
    return Network.from_dict({"arrivals": {"rate": rate, "scv": arrival_scv}, "stations": stations})


SERVICE_SCVS = {"smooth": [0, 0.25, 0.5, 0.8], "bursty": [1.5, 2, 4], "mixed": [0, 0.5, 1, 2, 4]}
ARRIVAL_SCVS = {"smooth": [0, 0.5, 1], "bursty": [1, 2, 4], "mixed": [0.25, 3]}
VISITS = ["once", "twice", "uneven"]


def random_shop(stations, variability, visits, seed):
    """`variability` is a key of SERVICE_SCVS, and `visits` one of VISITS."""
    rng = np.random.default_rng(seed)
    uneven = rng.uniform(0.5, 3, stations)
    uneven = np.minimum(uneven, uneven.sum() - uneven + 0.9)
    return shop(
        {"once": np.ones(stations), "twice": np.full(stations, 2), "uneven": uneven}[visits],
        rng.uniform(0.4, 0.93, stations),
        rng.choice(SERVICE_SCVS[variability], stations),
        float(rng.choice(ARRIVAL_SCVS[variability])),
        rng.choice([1, 1, 2, 4], stations),
    )


def corners(stations, visits):
    """All routings in whole flows, which include every corner. Node 0 is the outside."""
    margins = [1] + [visits] * stations
    every = list(itertools.product(range(visits + 1), repeat=stations + 1))
    rows = [[r for r in every if sum(r) == total and not r[i]] for i, total in enumerate(margins)]
    flows = np.array(list(itertools.product(*rows)), dtype=float)
    return flows[(flows.sum(axis=1) == margins).all(axis=1)]
