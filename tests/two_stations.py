"""Two exponential stations in series whose 16 designs have a known front, with two ties."""

from itertools import product

from networks import line

from queuecheck.model import Network

FRONT = {
    (1, 1): 0.474820,
    (2, 1): 0.600222,
    (2, 2): 0.654236,
    (3, 1): 0.654236,
    (3, 2): 0.713391,
    (3, 3): 0.745598,
    (4, 2): 0.745598,
    (4, 3): 0.779936,
    (4, 4): 0.801441,
}
TIES = (((2, 2), (3, 1)), ((3, 3), (4, 2)))
CAPACITIES = list(product(range(1, 5), repeat=2))


def network():
    model = line(1, [1.2, 1], [2, 2], design={"capacity": [1, 4]}).to_dict()
    for station, rate in zip(model["stations"], (1.2, 1), strict=True):
        station["design"] = {"capacity": [1, 4], "service_rate": [rate, rate]}
    return Network.from_dict(model)


def designs_file(folder, capacities=CAPACITIES):
    path = folder / "designs.csv"
    path.write_text("capacity_s1,capacity_s2\n" + "".join(f"{a},{b}\n" for a, b in capacities))
    return path


def by_capacity(ranking):
    return {ranked.design.capacity: ranked for ranked in ranking.designs}
