"""The shapes of a station's two clocks."""

import numpy as np

from ...model._kernel import step
from ._layout import Layout
from ._moments import (
    EXPONENTIAL,
    NOTHING,
    Moments,
    added,
    mixed_in,
    occasional,
    repeated,
    scaled,
    superposed,
)


@step
def pooled_service(station: np.void, window: float) -> Moments:
    shape = (station["shape"][0], station["shape"][1], station["shape"][2])
    servers = station["servers"]
    one = mixed_in(superposed(EXPONENTIAL, shape, 1 / servers, window), -1.0, EXPONENTIAL)
    return scaled(mixed_in(EXPONENTIAL, float(servers), one), station["service"] / servers)


@step
def holding_time(layout: Layout, station: np.void, service: Moments, skipped: int) -> Moments:
    first, last = station["first_arc"], station["first_arc"] + station["arcs"]
    total = 1e-300
    for arc in range(first, last):
        total += layout.arcs[arc]["share"] * layout.delays[layout.arcs[arc]["slot"]]
    others = 1 - layout.arcs[skipped]["share"] if skipped >= 0 else 1.0
    holding = service
    for arc in range(first, last):
        if arc == skipped:
            continue
        part = layout.arcs[arc]["share"] * layout.delays[layout.arcs[arc]["slot"]] / total
        wait = (layout.waits[arc, 0], layout.waits[arc, 1], layout.waits[arc, 2])
        blocking = occasional(wait, station["blocking"] * part / max(others, 1e-12))
        spread = service[1] / service[0] - service[0]
        before = scaled(service, 1 / (1 + layout.tune[0] * layout.waits[arc, 3] * spread))
        holding = mixed_in(mixed_in(holding, 1.0, added(before, blocking)), -1.0, before)
    return holding


@step
def offered_gap(layout: Layout, arc: int, window: float) -> Moments:
    feeder, share = layout.stations[layout.arcs[arc]["origin"]], layout.arcs[arc]["share"]
    starving = (feeder["starving"][0], feeder["starving"][1], feeder["starving"][2])
    service = pooled_service(feeder, window / share)
    elsewhere = added(starving, holding_time(layout, feeder, service, arc))
    return added(repeated(elsewhere, max(1 / share - 1, 0.0)), added(starving, service))


@step
def arrival_shape(layout: Layout, station: np.void, rate: float, window: float) -> Moments:
    shape = EXPONENTIAL
    for index in range(station["first_stream"], station["first_stream"] + station["streams"]):
        gap = (1.0, layout.streams[index, 1], layout.streams[index, 2])
        shape = superposed(shape, gap, layout.streams[index, 0] / rate, window)
    for index in range(station["first_inlet"], station["first_inlet"] + station["inlets"]):
        arc = layout.inlets[index]
        share = layout.offers[layout.arcs[arc]["slot"]] / rate
        shape = superposed(shape, offered_gap(layout, arc, window), share, window)
    return shape
