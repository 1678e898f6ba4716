"""One station, solved against what its neighbours last told it."""

import math
from typing import NamedTuple

import numpy as np

from ...model._kernel import step
from ._chain import LEVEL, Chain, new_chain, solve_chain, time_to_arrival
from ._clock import MOST_PHASES, PHASE, Clock, fit_clock, time_to_tick
from ._layout import Layout, Records
from ._moments import NOTHING, added, mixed_in, occasional, scaled
from ._product import Product, apportion, log_sum, multiply, new_product
from ._shapes import arrival_shape, holding_time, pooled_service

LONGEST_QUEUE = 400
_FLOOR = -600.0


class Workspace(NamedTuple):
    chain: Chain
    levels: Records
    arrival: Clock
    service: Clock
    own: Product
    upstream: Product


def new_workspace(stations: Records) -> Workspace:
    servers, upstream = int(stations["servers"].max()), int(stations["upstream_servers"].max())
    levels = servers + LONGEST_QUEUE + upstream + 2
    return Workspace(
        new_chain(levels),
        np.zeros(levels, LEVEL),
        np.zeros(MOST_PHASES, PHASE),
        np.zeros(MOST_PHASES, PHASE),
        new_product(int(stations["arcs"].max()) + 1, servers),
        new_product(int(stations["inlets"].max()), upstream),
    )


@step
def update_station(layout: Layout, station: np.void, space: Workspace) -> None:
    servers = station["servers"]
    room = station["capacity"] - servers
    full = servers + min(room, LONGEST_QUEUE)
    levels = space.levels[: full + station["upstream_servers"] + 2]
    set_service_speeds(layout, station, space.own, levels)
    set_arrival_speeds(layout, station, space.upstream, levels, full)
    offered, speed = levels[0]["arrival_speed"], levels[servers]["service_speed"]
    station["blocking"] = max(1 / speed - station["service"] / servers, 0.0)

    tune = layout.tune
    drift = math.log(offered / speed) * tune[1]
    places = room + tune[2] * station["upstream_servers"]
    window = tune[3] * places / math.sqrt(1 + (places * drift) ** 2)
    holding = holding_time(layout, station, pooled_service(station, window), np.int64(-1))
    service = space.service[: fit_clock(space.service, holding)]
    places += tune[4]
    window = tune[5] * places / math.sqrt(1 + (places * drift) ** 2)
    arrival = space.arrival[: fit_clock(space.arrival, arrival_shape(layout, station, offered, window))]

    solve_chain(space.chain, levels, arrival, service)
    measure(station, levels, full)
    gap = scaled(time_to_arrival(space.chain, servers, arrival, len(service)), 1 / offered)
    starving = occasional(gap, max(1 / station["flow"] - 1 / speed, 0.0))
    station["starving"][0], station["starving"][1], station["starving"][2] = starving
    send_offers(layout, station, space.own, levels)
    send_delays(layout, station, space.upstream, levels, full)
    send_waits(layout, station, space.chain, levels, service, full)


@step
def set_service_speeds(layout: Layout, station: np.void, own: Product, levels: Records) -> None:
    servers, count = station["servers"], station["arcs"] + 1
    for index in range(count):
        own.degrees[index], own.factors[index, 0] = servers, 0.0
        for k in range(servers):
            ratio = station["service"] / (k + 1)
            if index:
                arc = layout.arcs[station["first_arc"] + index - 1]
                ratio = arc["share"] * layout.delays[arc["slot"] + k]
            own.factors[index, k + 1] = own.factors[index, k] + math.log(ratio + 1e-300)
    multiply(own, count, servers)
    speed = 0.0
    for level in range(len(levels)):
        if 0 < level <= servers:
            speed = math.exp(own.partials[count, level - 1] - own.partials[count, level])
        levels[level]["service_speed"] = speed


@step
def set_arrival_speeds(
    layout: Layout, station: np.void, upstream: Product, levels: Records, full: int
) -> None:
    count, most = station["inlets"], station["upstream_servers"]
    for index in range(count):
        arc = layout.arcs[layout.inlets[station["first_inlet"] + index]]
        upstream.degrees[index] = layout.stations[arc["origin"]]["servers"]
        upstream.factors[index, 0] = 0.0
        for k in range(upstream.degrees[index]):
            ratio = layout.offers[arc["slot"] + k] / (k + 1)
            upstream.factors[index, k + 1] = upstream.factors[index, k] + math.log(ratio + 1e-300)
    multiply(upstream, count, most)
    for blocked in range(most):
        ratio = math.exp(upstream.partials[count, blocked + 1] - upstream.partials[count, blocked])
        levels[full + blocked]["arrival_speed"] = (blocked + 1) * ratio
    levels[full + most]["arrival_speed"] = 0.0 if count else station["outside_rate"]
    speed = station["outside_rate"] + (levels[full]["arrival_speed"] if count else 0.0)
    for level in range(full):
        levels[level]["arrival_speed"] = speed


@step
def measure(station: np.void, levels: Records, full: int) -> None:
    servers, top = station["servers"], len(levels) - 2
    missing = station["capacity"] - full
    middle = (servers + full) // 2
    log_missing, mean_missing = -math.inf, 0.0
    if missing:
        slope = levels[middle + 1]["log_chance"] - levels[middle]["log_chance"]
        decay = max(abs(slope), 1e-18)
        log_missing = levels[middle]["log_chance"] + math.log(
            math.expm1(-missing * decay) / math.expm1(-decay)
        )
        depth = (missing - 1) / 2
        if missing * decay > 1e-5:
            depth = 1 / math.expm1(decay) - missing / math.expm1(missing * decay)
        mean_missing = middle - servers + (missing - depth if slope > 0 else 1 + depth)
        log_missing += min(slope, 0.0)
        shift = max(-missing * decay, _FLOOR)
        for level in range(top + 2):
            if (level <= middle) == (slope > 0):
                levels[level]["log_chance"] += shift
                levels[level]["log_flux"] += shift
    peak = log_missing
    for level in range(top + 1):
        peak = max(peak, levels[level]["log_chance"])
    total = math.exp(log_missing - peak)
    queue, busy, flow = total * mean_missing, total * servers, total * levels[top]["service_speed"]
    closed = 0.0
    saturated, open_ = log_missing, log_missing
    for level in range(top + 1):
        chance = math.exp(levels[level]["log_chance"] - peak)
        total += chance
        flow += chance * levels[level]["service_speed"]
        busy += chance * min(level, servers)
        if level > servers:
            queue += chance * (min(level, full) - servers + (missing if level > middle else 0))
        if level >= full:
            closed += chance
    station["flow"], station["busy"], station["queue"] = flow / total, busy / total, queue / total
    lost = closed * station["outside_rate"]
    if not station["inlets"]:
        lost = math.exp(levels[top + 1]["log_flux"] - peak)
    station["lost"] = lost / total
    levels[middle]["log_chance"] = log_sum(levels[middle]["log_chance"], log_missing)


@step
def log_chance(levels: Records, first: int, last: int) -> float:
    peak = -math.inf
    for level in range(first, last + 1):
        peak = max(peak, levels[level]["log_chance"])
    total = 0.0
    for level in range(first, last + 1):
        total += math.exp(levels[level]["log_chance"] - peak)
    return peak + math.log(total)


@step
def send_offers(layout: Layout, station: np.void, own: Product, levels: Records) -> None:
    servers = station["servers"]
    for level in range(servers):
        own.weights[level] = levels[level]["log_chance"]
    own.weights[servers] = log_chance(levels, servers, len(levels) - 2)
    apportion(own, station["arcs"] + 1, servers)
    for index in range(station["arcs"]):
        arc = layout.arcs[station["first_arc"] + index]
        for k in range(servers):
            ratio = math.exp(own.factors[index + 1, k + 1] - own.factors[index + 1, k])
            layout.offers[arc["slot"] + k] = arc["share"] * ratio


@step
def send_delays(
    layout: Layout, station: np.void, upstream: Product, levels: Records, full: int
) -> None:
    upstream.weights[0] = log_chance(levels, np.int64(0), full)
    for blocked in range(1, station["upstream_servers"] + 1):
        upstream.weights[blocked] = levels[full + blocked]["log_chance"]
    apportion(upstream, station["inlets"], station["upstream_servers"])
    for index in range(station["inlets"]):
        arc = layout.arcs[layout.inlets[station["first_inlet"] + index]]
        for k in range(upstream.degrees[index]):
            ratio = math.exp(upstream.factors[index, k + 1] - upstream.factors[index, k])
            layout.delays[arc["slot"] + k] = ratio / (k + 1)


@step
def send_waits(
    layout: Layout, station: np.void, chain: Chain, levels: Records, service: Clock, full: int
) -> None:
    whole = time_to_tick(service, chain.rising[1])
    peak = -math.inf
    for index in range(station["inlets"]):
        arc = layout.inlets[station["first_inlet"] + index]
        others = station["upstream_servers"] - layout.stations[layout.arcs[arc]["origin"]]["servers"]
        peak = -math.inf
        for level in range(full + 1, full + others + 2):
            peak = max(peak, levels[level]["log_flux"])
        wait, ahead, total = NOTHING, NOTHING, 0.0
        for level in range(full + 1, full + others + 2):
            flux = math.exp(levels[level]["log_flux"] - peak)
            wait = mixed_in(wait, flux, added(time_to_tick(service, chain.rising[level]), ahead))
            ahead = added(ahead, whole)
            total += flux
        wait = scaled(mixed_in(NOTHING, 1 / total, wait), 1 / levels[full]["service_speed"])
        layout.waits[arc, 0], layout.waits[arc, 1], layout.waits[arc, 2] = wait
        share = layout.offers[layout.arcs[arc]["slot"]] / levels[0]["arrival_speed"]
        layout.waits[arc, 3] = share / wait[0]
