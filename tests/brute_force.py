"""A tiny finite network's chain, written straight from the rules and solved densely.

It shares nothing with the `exact` method. Every server is told apart, and one list holds the
blocked jobs of the whole network in the order in which they were blocked.
"""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np

IDLE, BLOCKED, STARTING = "idle", "blocked", "starting"


class Truth(NamedTuple):
    flows: np.ndarray
    jobs: np.ndarray
    queue: np.ndarray
    blocked: np.ndarray
    loss: float


class World:
    """A state that can be changed. After the stations' servers come the arrival streams."""

    def __init__(self, network, state):
        self.capacity = network.capacities
        self.waiting, self.blocked = list(state[0]), list(state[2])
        self.servers = [list(row) for row in state[1]]

    def present(self, station):
        return self.waiting[station] + sum(s != IDLE for s in self.servers[station])

    def is_full(self, station):
        return self.present(station) == self.capacity[station]

    def finish(self, station, server, target):
        if target not in (None, station) and self.is_full(target):
            self.servers[station][server] = BLOCKED
            self.blocked.append((station, server, target))
            return
        self.servers[station][server] = IDLE
        if target is not None:
            self.waiting[target] += 1
        while movable := [job for job in self.blocked if not self.is_full(job[2])]:
            origin, held, target = movable[0]
            self.blocked.remove(movable[0])
            self.servers[origin][held] = IDLE
            self.waiting[target] += 1

    def outcomes(self, phases):
        """Idle servers take waiting jobs, and every service that starts draws its phase."""
        for station in range(len(self.waiting)):
            while self.waiting[station] and IDLE in self.servers[station]:
                self.waiting[station] -= 1
                self.servers[station][self.servers[station].index(IDLE)] = STARTING
        rows = list(enumerate(self.servers))
        starts = [(i, k) for i, row in rows for k, s in enumerate(row) if s == STARTING]
        for choice in product(*(np.flatnonzero(phases[i][0]).tolist() for i, _ in starts)):
            chance = 1.0
            for (i, k), phase in zip(starts, choice, strict=True):
                self.servers[i][k] = phase
                chance *= phases[i][0][phase]
            yield (
                (tuple(self.waiting), tuple(map(tuple, self.servers)), tuple(self.blocked)),
                chance,
            )


def events(network, phases, state):
    """Each is a world, its rate, and what it counts as: a station's completion, or a loss."""
    clocks, count = [*network.stations, *network.sources], len(network.stations)
    for i, row in enumerate(state[1]):
        for k, phase in enumerate(row):
            if phase in (IDLE, BLOCKED):
                continue
            rates = phases[i][1][phase]
            for other in np.flatnonzero(rates > 0).tolist():
                world = World(network, state)
                world.servers[i][k] = other
                yield world, rates[other], None
            leaving = 1 - sum(share for _, share in clocks[i].routing)
            for target, share in [*clocks[i].routing, (None, leaving)]:
                if (rate := -rates.sum() * share) < 1e-12:
                    continue
                world = World(network, state)
                if i < count:
                    world.finish(i, k, target)
                    yield world, rate, i
                else:
                    world.servers[i][k] = STARTING
                    lost = world.is_full(target)
                    world.waiting[target] += not lost
                    yield world, rate, count if lost else None


def brute_force(network):
    count = len(network.stations)
    times = [s.service for s in network.stations] + [source.gap for source in network.sources]
    phases = [(t.unit_phases()[0], t.unit_phases()[1] * t.rate) for t in times]
    servers = [(IDLE,) * s.servers for s in network.stations] + [(STARTING,)] * len(network.sources)
    states = [next(World(network, ((0,) * count, servers, ())).outcomes(phases))[0]]
    numbers, rates, counted = {states[0]: 0}, defaultdict(float), []
    for origin, state in enumerate(states):
        counted.append(np.zeros(count + 1))
        for world, rate, counter in events(network, phases, state):
            if counter is not None:
                counted[origin][counter] += rate
            for outcome, chance in world.outcomes(phases):
                if numbers.setdefault(outcome, len(states)) == len(states):
                    states.append(outcome)
                rates[numbers[outcome], origin] += rate * chance
                rates[origin, origin] -= rate * chance
    balance = np.zeros((len(states), len(states)))
    balance[tuple(zip(*rates, strict=True))] = list(rates.values())
    balance[0] = 1
    chances = np.linalg.solve(balance, np.eye(1, len(states))[0])
    *flows, lost = chances @ counted
    return Truth(
        flows=np.array(flows),
        jobs=chances @ [[World(network, s).present(i) for i in range(count)] for s in states],
        queue=chances @ [state[0] for state in states],
        blocked=chances @ [[row.count(BLOCKED) for row in s[1][:count]] for s in states],
        loss=lost / network.arrival_rate,
    )
