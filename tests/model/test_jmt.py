"""JMT models: what they mean here, and what is refused by name."""

import pytest
from model_files import (
    STRATEGIES,
    jmt_exponential,
    jmt_model,
    jmt_node,
    jmt_queue,
    jmt_source,
    jmt_station,
    jmt_time,
    one_station,
    option,
    refusal,
    setting,
)
from scipy import stats

from queuecheck.model import Network

TIME = jmt_exponential(10)


def series(first=None, **second):
    nodes = [
        jmt_source(TIME),
        jmt_station("cut", TIME, **first or {}),
        jmt_station("weld", TIME, **second),
    ]
    return jmt_model(nodes, [("in", "cut"), ("cut", "weld"), ("weld", "out")])


def entries(values):
    return "".join(setting("entry", value) for value in values)


@pytest.mark.parametrize(("size", "capacity"), [(11, 11), (-1, None)])
def test_size_includes_the_servers(read, size, capacity):
    model = one_station(arrivals={"rate": 9}, service={"rate": 10}, servers=3, capacity=capacity)
    assert read("m.jsimg", jmt_queue(size=size, servers=3)) == Network.from_dict(model)


@pytest.mark.parametrize(
    ("time", "truth"),
    [
        (jmt_time("GammaDistr", alpha=4, beta=0.5), stats.gamma(4, scale=0.5)),
        (jmt_time("Erlang", alpha=5, r=3), stats.erlang(3, scale=0.2)),
        (jmt_time("Lognormal", mu=-1, sigma=0.5), stats.lognorm(0.5, scale=0.36787944117)),
        (jmt_time("Weibull", alpha=3, r=2), stats.weibull_min(2, scale=3)),
        (jmt_time("Uniform", min=1, max=4), stats.uniform(1, 3)),
    ],
)
def test_parameters_of_times(read, time, truth):
    service = read("m.jsimg", jmt_queue(time)).stations[0].service
    moments = [service.mean**order * service.unit_moment(order) for order in (1, 2, 3)]
    assert moments == pytest.approx([truth.moment(order) for order in (1, 2, 3)])


@pytest.mark.parametrize(
    ("time", "mean", "second_moment"),
    [
        (jmt_time("DeterministicDistr", t=2), 2, 4),
        (jmt_time("HyperExp", p=0.2, lambda1=1, lambda2=4), 0.4, 0.5),
        (jmt_time("HyperExp", p=0.25, lambda1=2, lambda2=1), 0.875, 1.625),
        (jmt_time("CoxianDistr", lambda0=2, lambda1=1, phi0=0.75), 0.75, 1.25),
        (
            jmt_time(
                "PhaseTypeDistr",
                alpha=setting("vector", entries([1, 0])),
                T=setting("vector", entries([-2, 2])) + setting("vector", entries([0, -1])),
            ),
            1.5,
            3.5,
        ),
    ],
)
def test_times_in_phases(read, time, mean, second_moment):
    service = read("m.jsimg", jmt_queue(time)).stations[0].service
    assert (service.mean, (1 + service.scv) * mean**2) == pytest.approx((mean, second_moment))


def test_random_and_probabilistic_routing(read):
    nodes = [
        jmt_source(jmt_time("GammaDistr", alpha=2, beta=1), {"a": 0.25, "b": 0.75}),
        jmt_station("a", TIME),
        jmt_station("b", TIME, routing={"a": 0.3, "out": 0.7}),
    ]
    links = [("in", "a"), ("in", "b"), ("a", "b"), ("a", "out"), ("b", "a"), ("b", "out")]
    network = read("m.jsimg", jmt_model(nodes, links))
    assert network.routing_matrix.tolist() == [[0, 0.5], [0.3, 0]]
    assert (network.arrivals.scv, network.entry) == (0.5, ((0, 0.25), (1, 0.75)))


def test_the_blocking_rule_is_the_receiving_stations(read):
    network = read("m.jsimg", series({"size": 4}, size=2, rule="BAS blocking"))
    assert network.capacities.tolist() == [4, 2]


def test_the_declared_encoding_is_followed(read):
    network = read("m.jsimg", jmt_queue().replace("cut", "Fräse"), "latin-1")
    assert (network.stations[0].name, network.warnings) == ("Fräse", ())


def test_options_at_their_defaults_change_nothing(read):
    defaults = (
        setting("classParallelism", setting("serverParallelism", 1))
        + setting("serverNames", setting("serverTypesNames", "cut - Server Type 1"))
        + setting("serversPerServerType", setting("serverTypesNumOfServers", 1))
        + setting("schedulingPolicy", "ALIS (Assign Longest Idle Server)")
        + setting("vacationStrategy", "", f"{STRATEGIES}.VacationStrategies.NoVacationStrategy")
    )
    options = option("advancedFeatures", defaults) + option("Impatience", "null")
    assert read("m.jsimg", jmt_queue(options=options)) == read("plain.jsimg", jmt_queue())


LOOP = [
    jmt_source(TIME),
    jmt_station("a", TIME),
    jmt_station("b", TIME, size=2, rule="BAS blocking"),
]
REFUSED = {
    "round robin routing at 'cut'": jmt_queue(routing="RoundRobin"),
    "shortest queue length routing": jmt_queue(routing="ShortestQueueLengthRouting"),
    "the closed class 'c0'": jmt_model([], [], classes=["closed"]),
    "several classes": jmt_model([], [], classes=["open", "open"]),
    "capacity region 'cell'": jmt_model([], [], extra='<blockingRegion name="cell"/>'),
    "loss inside the network at 'weld'": series({"rule": "BAS blocking"}, size=2),
    "jobs that wait outside a full station": series(size=2, rule="waiting queue"),
    "outside arrivals that wait": jmt_queue(size=2, rule="BAS blocking"),
    "its rule is 'retrial'": jmt_queue(size=2, rule="retrial"),
    "by its own station": jmt_model(LOOP, [("in", "a"), ("a", "b"), ("b", "b"), ("b", "out")]),
    "last come, first served": jmt_queue(put="Head"),
    "the discipline SJF": jmt_queue(put="SJF"),
    "processor sharing": jmt_queue().replace('"Server"', '"PSServer"'),
    "delay (infinite-server)": jmt_queue().replace('"Server"', '"Delay"'),
    "a fork": jmt_model([jmt_node("f", Queue="", ServiceTunnel="", Fork="")], []),
    "abandonment": jmt_queue(options=option("Impatience", setting("lambda", 1))),
    "vacations": jmt_queue(options=option("advancedFeatures", setting("vacationStrategy", 2))),
    "the pareto distribution": jmt_queue(jmt_time("Pareto", alpha=3, k=1)),
    "load dependent service": jmt_queue().replace(".ServiceTimeStrategy", ".LoadDependentStrategy"),
    "sum to 0.5": jmt_queue(routing={"out": 0.5}),
    "out of range": jmt_queue(jmt_time("GammaDistr", alpha=0, beta=1)),
    "not valid XML": jmt_queue()[:-20],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_cause(read, cause):
    with refusal("m.jsimg", cause):
        read("m.jsimg", REFUSED[cause])
