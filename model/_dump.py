"""From a `Network` back to the mapping in a model file."""

from typing import Any

from ._distribution import Distribution
from ._network import Network


def dump_network(network: Network) -> dict[str, Any]:
    def routing(pairs: Any) -> Any:
        return {network.stations[i].name: p for i, p in pairs}

    def design(d: Any) -> Any:
        return _given(**{k: list(v) if isinstance(v, tuple) else v for k, v in vars(d).items()})

    stations = [
        _given(
            name=s.name,
            arrivals=_time(s.arrivals),
            service=_time(s.service),
            servers=s.servers,
            capacity=s.capacity,
            visits=s.visits,
            routing=routing(s.routing),
            design=design(s.design),
        )
        for s in network.stations
    ]
    arrivals = _given(**_time(network.arrivals), routing=routing(network.entry))
    return _given(
        format=1,
        name=network.name,
        time_unit=network.time_unit,
        arrivals=arrivals,
        stations=stations,
        design=design(network.design),
    )


def _given(**fields: Any) -> dict[str, Any]:
    return {k: v for k, v in fields.items() if v is not None and v != {}}


def _time(t: Distribution | None) -> dict[str, Any]:
    if t is None:
        return {}
    p = [x * t.mean for x in t.points]
    own = {
        "uniform": dict(zip(("min", "max"), p, strict=False)),
        "triangular": dict(zip(("min", "mode", "max"), p, strict=False)),
        "samples": {"samples": p},
        "phase_type": {
            "initial": list(t.initial),
            "generator": [[x / t.mean for x in r] for r in t.generator],
        },
    }
    return {"distribution": t.kind} | own.get(t.kind, {"mean": t.mean, "scv": t.scv})
