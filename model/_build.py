"""From the mapping in a model file to a `Network`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._distribution import Distribution
from ._network import DesignBounds, Network, Station


def build_network(mapping: Mapping[str, Any]) -> Network:
    position = {str(s["name"]): i for i, s in enumerate(mapping["stations"])}

    def routing(shares: Any) -> Any:
        return tuple(sorted((position[str(k)], float(p)) for k, p in (shares or {}).items() if p))

    stations = []
    for s in mapping["stations"]:
        servers = s.get("servers", 1)
        capacity = servers + s["waiting_room"] if "waiting_room" in s else s.get("capacity")
        arrivals = _time(s["arrivals"]) if s.get("arrivals") else None
        stations.append(
            Station(
                str(s["name"]),
                _time(s["service"]),
                servers,
                capacity,
                arrivals,
                routing(s.get("routing")),
                s.get("visits"),
                _design(s),
            )
        )
    top = mapping.get("arrivals")
    return Network(
        tuple(stations),
        mapping.get("name"),
        mapping.get("time_unit"),
        _time(top) if top else None,
        routing(top.get("routing")) if top else (),
        _design(mapping),
    )


def _design(owner: Any) -> DesignBounds:
    return DesignBounds(
        **{
            k: tuple(v) if isinstance(v, list | tuple) else v
            for k, v in (owner.get("design") or {}).items()
        }
    )


def _time(t: Any) -> Distribution:
    kind = t.get("distribution", "samples" if "samples" in t else "gamma")
    if kind == "phase_type":
        a, g = np.array(t["initial"], float), np.array(t["generator"], float)
        m = np.linalg.inv(-g)
        mean = float((a @ m).sum())
        return Distribution(
            mean,
            float(2 * (a @ m @ m).sum() / mean**2 - 1),
            kind,
            (),
            tuple(a.tolist()),
            tuple(map(tuple, (g * mean).tolist())),
        )
    if kind in ("uniform", "triangular", "samples"):
        p = np.array(
            t["samples"] if kind == "samples" else [t[k] for k in ("min", "mode", "max") if k in t],
            float,
        )
        mean = float(p.mean())
        points = tuple((p / mean).tolist())
        return Distribution(
            mean, Distribution(mean, 1, kind, points).unit_moment(2) - 1, kind, points
        )
    mean = float(t["mean"]) if "mean" in t else 1 / t["rate"]
    scv = (
        t["cv"] ** 2
        if "cv" in t
        else (t["sd"] / mean) ** 2
        if "sd" in t
        else t.get("scv", 0 if kind == "deterministic" else 1)
    )
    kind = "deterministic" if scv == 0 else "gamma" if kind in ("exponential", "erlang") else kind
    return Distribution(mean, float(scv), kind)
