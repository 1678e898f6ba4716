"""The compiled engine against closed forms, exact chains and other simulators' long runs."""

import numpy as np
import pytest
from engine_runs import averages, network_of, reference_z_scores, run, standard_error, z_score
from networks import benchmark_line, jackson_feedback, line, reference_set

from queuecheck.model import Network

REPLICATIONS = 20
LIMIT = 4.5
"""Student's t with 19 degrees of freedom passes this once in 4,000 times."""


def station(rate, capacity=None, arrivals=None, **routing):
    fields = {"service": {"rate": rate}, "capacity": capacity, "routing": routing}
    fields["arrivals"] = arrivals and {"rate": arrivals}
    return {key: value for key, value in fields.items() if value}


def nine_in_series(arrivals):
    model = line(1, [1 / 0.6] * 8 + [1 / 0.9]).to_dict()
    model["stations"][0]["arrivals"] = {"rate": 1} | arrivals
    return Network.from_dict(model)


LOGNORMAL = {"distribution": "lognormal", "mean": 10, "sd": 5}
EXACT = {
    "M/G/1/5, scv 0.5": (line(0.8, [1], [5], scv=0.5), {"loss": 0.063647}),
    "M/G/1/5, scv 2": (line(0.8, [1], [5], scv=2), {"loss": 0.129558}),
    "M/D/1/5": (line(0.8, [1], [5], scv=0), {"loss": 0.035290, "jobs": 1.705349}),
    "M/M/1/3 at full load": (line(1 + 1e-9, [1], [3]), {"jobs": 1.5}),
    "M/M/1/2000, overloaded": (line(2, [1], [2000]), {"loss": 0.5, "jobs": 1999}),
    "M/M/4": (line(2.4, [0.7], servers=4), {"wait": 1.757616}),
    "D/M/1": (line(0.5, [1], arrival_scv=0), {"wait": 0.255001}),
    "M/G/1": (network_of(a={"arrivals": {"rate": 0.08}, "service": LOGNORMAL}), {"wait": 25}),
    "two in series": (
        line(1, [1, 1], [1, 1]),
        {"throughput": 4 / 9, "working": [4 / 9, 4 / 9], "blocked": 1 / 9},
    ),
    "three in series": (
        line(5, [6] * 3, [5] * 3),
        {"throughput": 4.333006, "station_jobs": [2.281677, 2.250080, 1.917093]},
    ),
    "a merge": (
        network_of(a=station(4, 2, 2, c=1), b=station(5, 2, 3, c=1), c=station(6, 1)),
        {"throughput": 3.692710, "jobs": 2.347287},
    ),
    "a split": (
        network_of(a=station(8, 3, 5, b=0.5, c=0.5), b=station(3, 1), c=station(4, 2)),
        {"throughput": 3.504952, "jobs": 2.846459},
    ),
    "never starved, no room": (line(2, [1] * 3, [50, 1, 1]), {"throughput": 22 / 39}),
    "never starved": (line(12, [6, 7, 7], [50, 12, 8]), {"throughput": 5.776122}),
    "a loop": (jackson_feedback(), {"jobs": 8}),
    "two streams into a loop": (
        network_of(a=station(8, None, 4, b=0.5), b=station(10, None, 5, a=0.25)),
        {"station_jobs": [3, 4]},
    ),
    "self-routing, as M/M/1/2": (
        network_of(a=station(4, 2, 1, a=0.5)),
        {"loss": 1 / 7, "jobs": 4 / 7},
    ),
}


def observe(network, services):
    horizon = services / REPLICATIONS / network.offered_flows.sum()
    return averages(network, horizon, REPLICATIONS, warmup=horizon / 4)


def assert_near(observations, truth, truth_error=0.0, precision=0.02):
    """A truth that is shorter than the stations is that of the first ones."""
    truth = np.atleast_1d(truth)
    observations = observations.reshape(REPLICATIONS, -1)[:, : truth.size]
    assert (standard_error(observations) < precision * truth).all()
    assert (abs(z_score(observations, truth, truth_error)) < LIMIT).all()


@pytest.mark.parametrize("case", EXACT)
def test_exact_values(case):
    network, truths = EXACT[case]
    observed = observe(network, 1_000_000)
    for measure, truth in truths.items():
        assert_near(observed[measure], truth)


def test_the_benchmark_line():
    assert_near(observe(benchmark_line(), 3e6)["throughput"], 4.1201, 0.0006, precision=0.001)


def test_five_hundred_servers():
    """The mean queue is Erlang's probability of waiting times a / (c − a)."""
    observed = averages(line(487, [1], servers=500), 300, REPLICATIONS, warmup=20)
    assert_near(observed["working"], 487, precision=0.002)
    assert_near(observed["wait"], 0.446475 / 13, precision=0.1)


def test_a_loss_of_one_in_two_thousand_million_is_not_seen():
    assert not run(line(0.5, [1], [30]), [200_000]).lost.any()


def test_nine_in_series():
    """With bursts, the waits of Whitt and You (2018), which are rounded to three digits."""
    bursts = nine_in_series({"distribution": "hyperexponential", "scv": 8})
    waits = observe(bursts, 9e6)["wait"]
    assert_near(waits, [3.36, 2.32, 1.96, 1.77, 1.64, 1.56, 1.49, 1.44], 0.003)
    assert_near(waits[:, -1], 29.2, 0.03, precision=0.08)
    clockwork = observe(nine_in_series({"scv": 0}), 4e6)["wait"]
    assert_near(clockwork[:, -1], 5.27, 0.015, precision=0.05)


@pytest.mark.parametrize("name", ["finite", "finite-wide", "jobshop"])
def test_a_sample_of_the_reference_networks(name):
    for seed, case in enumerate(reference_set(name)[::13]):
        scores = reference_z_scores(case, 500_000, REPLICATIONS, seed)
        assert max(map(abs, scores.values())) < LIMIT, case["id"]
