"""The fixed point."""

import math
from typing import NamedTuple

import numpy as np

from ...model._arrays import Floats, Ints
from ...model._kernel import kernel, step
from ._layout import WAIT_FIELDS, Layout
from ._station import Workspace, update_station

TOLERANCE = 1e-9
MOST_SWEEPS = 2000
MEMORY = 6


class History(NamedTuple):
    point: Floats
    image: Floats
    last_image: Floats
    last_residual: Floats
    image_steps: Floats
    residual_steps: Floats


def new_history(layout: Layout) -> History:
    size = layout.delays.size + layout.waits.size
    return History(*np.zeros((4, size)), *np.zeros((2, MEMORY, size)))


@kernel
def settle_designs(
    layout: Layout, space: Workspace, history: History, capacities: Ints, means: Floats, scores: Floats
) -> None:
    stations = layout.stations
    for design in range(len(capacities)):
        for index in range(len(stations)):
            station = stations[index]
            station["capacity"] = capacities[design, station["position"]]
            station["service"] = means[design, station["position"]] * station["visits"]
        scores[design, 2] = _settle(layout, space, history)
        scores[design, 0] = scores[design, 1] = 0.0
        for index in range(len(stations)):
            station = stations[index]
            scores[design, 0] += station["outside_rate"] - station["lost"]
            scores[design, 1] += station["busy"] + station["queue"]


@step
def _settle(layout: Layout, space: Workspace, history: History) -> int:
    point, image = history.point, history.image
    for index in range(len(point)):
        point[index] = 0.0
    stored = 0
    last = math.inf
    count = len(layout.stations)
    for sweep in range(MOST_SWEEPS):
        _exchange(layout, point, False)
        for turn in range(2 * count):
            station = layout.stations[turn if turn < count else 2 * count - 1 - turn]
            if turn < count or (station["arcs"] and station["inlets"]):
                update_station(layout, station, space)
        _exchange(layout, image, True)
        size = 0.0
        for index in range(len(point)):
            size += (image[index] - point[index]) ** 2
        if size < TOLERANCE**2:
            return sweep + 1
        if sweep < 2 or size > 4 * last:
            stored = -1
        stored = _accelerate(history, stored)
        last = size
    return -1


@step
def _exchange(layout: Layout, vector: Floats, reading: bool) -> None:
    slots = len(layout.delays)
    for index in range(len(layout.arcs)):
        arc = layout.arcs[index]
        feeder = layout.stations[arc["origin"]]
        unit = feeder["service"] / feeder["servers"] / arc["share"]
        for slot in range(arc["slot"], arc["slot"] + feeder["servers"]):
            if reading:
                vector[slot] = math.log1p(layout.delays[slot] / unit)
            else:
                layout.delays[slot] = unit * math.expm1(max(vector[slot], 0.0))
        for field in range(WAIT_FIELDS):
            place = slots + WAIT_FIELDS * index + field
            if reading:
                vector[place] = 0.05 * math.log(layout.waits[index, field])
            else:
                layout.waits[index, field] = math.exp(20 * vector[place])


@step
def _accelerate(history: History, stored: int) -> int:
    point, image, last_image, last_residual, image_steps, residual_steps = history
    size = len(point)
    if stored == MEMORY:
        stored = 0
    before = 0.0
    for i in range(size):
        residual = image[i] - point[i]
        if stored >= 0:
            image_steps[stored, i] = image[i] - last_image[i]
            residual_steps[stored, i] = residual - last_residual[i]
            before += residual_steps[stored, i] ** 2
        last_image[i], last_residual[i], point[i] = image[i], residual, image[i]
    if stored < 0:
        return 0
    for earlier in range(stored):
        overlap = _dot(residual_steps[earlier], residual_steps[stored])
        for i in range(size):
            residual_steps[stored, i] -= overlap * residual_steps[earlier, i]
            image_steps[stored, i] -= overlap * image_steps[earlier, i]
    length = math.sqrt(_dot(residual_steps[stored], residual_steps[stored]))
    if not length > 1e-7 * math.sqrt(before):
        return 0
    for i in range(size):
        residual_steps[stored, i] /= length
        image_steps[stored, i] /= length
    for row in range(stored + 1):
        weight = _dot(residual_steps[row], last_residual)
        for i in range(size):
            point[i] -= weight * image_steps[row, i]
    jump = 0.0
    for i in range(size):
        jump = max(jump, abs(point[i] - image[i]))
    if jump > 0.3:
        for i in range(size):
            point[i] = image[i] + (point[i] - image[i]) * 0.3 / jump
    return stored + 1


@step
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total
