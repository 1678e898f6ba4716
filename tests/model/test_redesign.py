import math

import numpy as np
import pytest
from networks import jackson_feedback, line

from queuecheck.model import InputError, Network

LINE = line(5, [6, 6], [3, 3], servers=2)


@pytest.mark.parametrize("capacity", [[4, None], (4.0, math.inf), np.array([4, np.inf])])
def test_a_design_is_the_model_that_a_file_would_give(capacity):
    assert LINE.with_design(capacity, [7, 8]) == line(5, [7, 8], [4, None], servers=2)


@pytest.mark.parametrize(
    ("capacity", "rates", "words"),
    [
        ([0, 3], [6, 6], "capacity of station 's1'"),
        ([3, 1], [6, 6], "capacity of station 's2'.* from 2"),
        ([2.7, 3], [6, 6], "cannot be 2.7"),
        ([3, math.nan], [6, 6], "cannot be nan"),
        ([3, 3], [6, -6], "rate of station 's2'"),
        ([3, 3], [0, 6], "rate of station 's1'"),
        ([3, 3], [math.nan, 6], "cannot be nan"),
        ([3], [6, 6], "`capacity` must have one number for each of 2"),
        ([3, 3], 6, "`service_rate` must have"),
        ([3, "many"], [6, 6], "`capacity` must have"),
    ],
)
def test_an_impossible_design_is_refused(capacity, rates, words):
    with pytest.raises(InputError, match=words):
        LINE.with_design(capacity, rates)


def test_a_shop_with_no_routing_takes_no_capacities():
    station = {"name": "a", "service": {"rate": 2}, "visits": 1}
    shop = Network.from_dict({"arrivals": {"rate": 1}, "stations": [station]})
    with pytest.raises(InputError, match="no routing"):
        shop.with_design([3], [2])


def test_a_routing_sets_the_flows():
    shop = jackson_feedback().with_routing([0.25, 0.75], [[0, 1], [0.5, 0]])
    assert shop.offered_flows == pytest.approx([1.25, 2])


@pytest.mark.parametrize(
    ("entry", "routing", "words"),
    [
        ([0.5, 0], [[0, 1], [0, 0]], "sum to 1"),
        ([1.5, -0.5], [[0, 1], [0, 0]], "sum to 1"),
        ([1, 0], [[0, 1.05], [0, 0]], "row of station 'a'"),
        ([1, 0], [[0, 1], [-0.1, 0]], "row of station 'b'"),
        ([1, 0], [[0, 1], [math.nan, 0]], "row of station 'b'"),
        ([1, 0], [[0, 0], [0, 0]], "no job ever reaches station 'b'"),
        ([1, 0], [[0, 1], [1, 0]], "no exit"),
        ([1, 0], [[0, 1]], "2 rows"),
    ],
)
def test_an_impossible_routing_is_refused(entry, routing, words):
    with pytest.raises(InputError, match=words):
        jackson_feedback().with_routing(entry, routing)
