"""The two forms of the generalized expansion method."""

import math

import numpy as np
import pytest
from networks import benchmark_line, jackson_feedback, line, sixteen
from pytest import approx
from scipy.optimize import brentq
from small_networks import network_of, random_acyclic, station

from queuecheck.analytic import analyze, mg1k, smith_loss
from queuecheck.analytic._registry import method_named
from queuecheck.model import InputError, Network

BOTH = pytest.mark.parametrize("method", ["gem", "gem-forward"])


def holding_delay(offered, rate, scv, capacity):
    """p_K / μ′_h by the equations as they are printed, with no rearranging."""
    full = 1 - rate / offered  # the limit that is taken where Smith's formula breaks down
    if capacity == 1 or 2 + math.sqrt(offered / rate) * (scv - 1) > 0:
        full = smith_loss(offered, rate, capacity=capacity, scv=scv)
    holding = 2 * rate / (1 + scv)

    def excess(again):
        flow = max(offered * (1 - full) - offered * full * (1 - again), 0)
        root = math.sqrt((flow + 2 * holding) ** 2 - 4 * flow * holding)
        small, large = ((flow + 2 * holding + sign * root) / (2 * holding) for sign in (-1, 1))
        before, at, after = (large**n - small**n for n in range(capacity - 1, capacity + 2))
        return (
            1 / ((rate + holding) / holding - flow * (at - before) / (holding * (after - at)))
            - again
        )

    return full / ((1 - brentq(excess, 0, 1, xtol=1e-14)) * holding)


def require_solved_equations(network, result, tolerance):
    flows = np.array([s.throughput for s in result.stations])
    rates = np.array([s.details["effective_rate"] for s in result.stations])
    full = np.array([s.details["full_probability"] for s in result.stations])
    inside = flows @ network.routing_matrix
    offered, places = inside + network.outside_rates, network.capacities.astype(int).tolist()
    delays = list(map(holding_delay, offered, rates, network.service_scvs, places))
    assert flows == approx(inside + network.outside_rates * (1 - full), rel=tolerance)
    assert 1 / rates == approx(1 / network.service_rates + network.routing_matrix @ delays)


def test_the_benchmark_line():
    assert analyze(benchmark_line(), method="gem-forward").throughput == approx(3.739690, abs=5e-7)
    assert analyze(benchmark_line(), method="gem").throughput == approx(3.90, abs=5e-3)


@pytest.mark.parametrize(
    ("scv", "ends", "as_they_stand", "one_more"),
    [(0.5, 11, 4.997266, 4.999434), (1, 13, 4.994523, 4.998742)],
)
def test_the_published_throughputs_need_one_more_place(scv, ends, as_they_stand, one_more):
    model = sixteen().to_dict()
    for each in model["stations"]:
        each["service"] = {"rate": 10, "scv": scv}
    capacity = np.array([ends, *[6] * 4, *[4] * 8, 6, 6, ends])
    for places, expected in [(capacity, as_they_stand), (capacity + 1, one_more)]:
        network = Network.from_dict(model).with_design(places, [10] * 16)
        assert analyze(network, method="gem-forward").throughput == approx(expected, abs=5e-7)


@pytest.mark.parametrize("seed", range(12))
def test_gem_solves_its_equations(seed):
    network = random_acyclic(np.random.default_rng(seed), 2 + seed)
    result = analyze(network, method="gem")
    require_solved_equations(network, result, 1e-9)
    assert result.throughput == approx(network.arrival_rate * (1 - result.loss_probability))


def test_a_jammed_line_is_settled():
    """Damped passes alone swing from one side of this line's answer to the other."""
    network = line(5, [6] * 14 + [2], [8] * 15)
    require_solved_equations(network, analyze(network, method="gem"), 1e-6)


def test_failure_to_converge_is_reported():
    network = line(5, [6] * 79 + [1], [8] * 80)
    with pytest.raises(InputError, match=r"did not converge.*`simulate`"):
        analyze(network, method="gem")
    rates = np.array([network.service_rates, [60] * 80])
    scores = method_named("gem").evaluate(network, np.full((2, 80), 8), rates)
    assert np.isnan(scores).tolist() == [[True, False]] * 2


@pytest.mark.parametrize("seed", range(6))
def test_gem_forward_is_one_pass_of_single_queues(seed):
    network = random_acyclic(np.random.default_rng(seed), 3 + seed)
    result = analyze(network, method="gem-forward")
    flows = np.array([s.throughput for s in result.stations])
    offered = flows @ network.routing_matrix + network.outside_rates
    for each, found, flow in zip(network.stations, result.stations, offered, strict=True):
        shape = {"capacity": each.capacity, "scv": each.service.scv}
        assert found.throughput == approx(flow * (1 - smith_loss(flow, each.service.rate, **shape)))
        assert found.jobs == approx(mg1k(flow, each.service.rate, **shape).jobs)
    assert result.throughput == approx(network.arrival_rate * (1 - result.loss_probability))


@BOTH
def test_a_population_scores_as_its_designs_do(method):
    rng, network = np.random.default_rng(3), sixteen()
    capacity, rates = (
        rng.integers(1, 21, (8, 16)),
        network.offered_flows * rng.uniform(1, 3, (8, 16)),
    )
    scores = method_named(method).evaluate(network, capacity, rates)
    singly = [analyze(n, method=method) for n in map(network.with_design, capacity, rates)]
    assert scores.throughput == approx([result.throughput for result in singly])
    assert scores.jobs == approx([result.jobs for result in singly])
    assert (method_named(method).throughputs(network, capacity, rates) == scores.throughput).all()


@BOTH
def test_the_unit_of_time_does_not_matter(method):
    usual = analyze(benchmark_line(), method=method)
    fast = analyze(line(5e12, [6e12] * 3, [5] * 3, scv=1.5), method=method)
    assert (fast.throughput / 1e12, fast.jobs) == approx((usual.throughput, usual.jobs))
    assert not usual.exact


@BOTH
def test_an_unlimited_station_blocks_nothing(method):
    result = analyze(line(1, [2, 2], [1, None], scv=2), method=method)
    assert result.throughput == approx(2 / 3)
    assert result.stations[1].jobs == approx(mg1k(2 / 3, 2, capacity=None, scv=2).jobs)
    with pytest.raises(InputError, match="'s2' overloaded"):
        analyze(line(1, [2, 0.5], [1, None]), method=method)


@BOTH
def test_the_breakdown_of_smiths_formula_is_warned_of(method):
    result = analyze(line(9, [1], [3], scv=0), method=method)
    assert result.throughput == approx(1)
    assert "breaks down at station 's1'" in result.warnings[0]


def test_a_flow_that_no_server_could_carry_is_warned_of():
    result = analyze(line(5, [50, 1], [20, 20]), method="gem")
    assert result.stations[1].utilization > 1
    assert "more through station 's2' than it can serve" in result.warnings[0]


@BOTH
@pytest.mark.parametrize(
    ("network", "message"),
    [
        (line(1, [1, 1], [3, 3], servers=2), "single server, and station 's1' has 2.*`exact`"),
        (line(1, [2, 2], [3, 3], arrival_scv=2), "Poisson arrivals.*'s1'.*`exact`"),
        (network_of(station("a", 3, 2, arrivals=1, routing={"a": 0.5})), "loops.*`exact`"),
        (jackson_feedback(), "finite networks.*`qna`"),
    ],
)
def test_refusals_name_the_feature_and_another_method(method, network, message):
    with pytest.raises(InputError, match=message):
        analyze(network, method=method)
