"""From a network to its solution."""

import numpy as np

from ...model._arrays import Floats, Ints
from ...model._errors import InputError
from ...model._network import Network
from .._method import Scores, Solution
from ._iteration import new_history, settle_designs
from ._layout import UNLIMITED, Layout, flow_order, lay_out
from ._station import new_workspace


def refusal(network: Network) -> str | None:
    if network.is_job_shop:
        return "needs a station with a finite capacity"
    if flow_order(network) is None:
        return "needs a network without loops"
    return None


def seconds(network: Network) -> float:
    return 1e-4 * len(network.stations)


def _settle(network: Network, capacities: Floats | Ints, rates: Floats) -> tuple[Layout, Floats]:
    layout = lay_out(network)
    scores = np.empty((len(capacities), 3))
    settle_designs(
        layout,
        new_workspace(layout.stations),
        new_history(layout),
        np.ascontiguousarray(np.minimum(capacities, UNLIMITED), np.int64),
        np.ascontiguousarray(network.arrival_rate / rates, float),
        scores,
    )
    return layout, scores


def evaluate(network: Network, capacities: Ints, rates: Floats) -> Scores:
    _, scores = _settle(network, capacities, rates)
    scores[scores[:, 2] < 0] = np.nan
    return Scores(scores[:, 0] * network.arrival_rate, scores[:, 1])


def solve(network: Network) -> Solution:
    layout, scores = _settle(network, network.capacities[None], network.service_rates[None])
    stations = layout.stations[np.argsort(layout.stations["position"])]
    admitted = (stations["outside_rate"] - stations["lost"]) * network.arrival_rate
    flows = np.linalg.solve(np.eye(len(stations)) - network.routing_matrix.T, admitted)
    return Solution(
        flows=flows,
        jobs=stations["busy"] + stations["queue"],
        waits=stations["queue"] / flows,
        loss_probability=float(stations["lost"].sum()),
        warnings=() if scores[0, 2] > 0 else ("The decomposition did not converge.",),
    )
