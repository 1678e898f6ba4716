"""Numbers as they are shown: with no more digits than are known.

An estimate is rounded where its interval starts to matter, at the half-width's first digit, or at
its second if the first is 1 or 2. None stands for what is not finite.
"""

import math

from ._blocks import Cell, Data

MEASURES = {
    "throughput": "throughput",
    "jobs": "E[N]",
    "time_in_network": "time in the network",
    "loss_probability": "loss probability",
}
MISSING = Cell("n/a", None)

_MOST_DIGITS = 7
_MOST_DECIMALS = 6
_LOPSIDED = 1.3


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def number(value: float | None, digits: int = 4) -> Cell:
    """A formula's value, to so many significant digits."""
    if value is None:
        return MISSING
    return Cell(_fixed(value, digits - 1 - _magnitude(value)) if value else "0", value)


def given(value: float | None) -> Cell:
    """A value that was chosen, not measured. None is an unlimited capacity."""
    return Cell("unlimited", None) if value is None else Cell(f"{value:.6g}", value)


def count(value: int) -> Cell:
    return Cell(f"{value:,}", value)


def percent(share: float | None, sign: str = "", decimals: int = 1) -> Cell:
    if share is None:
        return MISSING
    text = f"{100 * share:{sign}.{decimals}f}"
    return Cell(f"{text.lstrip('+-') if float(text) == 0 else text}%", share)


def level(share: float) -> str:
    """A tolerance or a confidence."""
    return f"{100 * share:.12g}%"


def estimate(value: Data) -> Cell:
    """`4.119 ± 0.009`, or both ends where the interval is lopsided."""
    mean, low, high = value["mean"], value["low"], value["high"]
    if mean is None:
        return MISSING
    if low is None or high is None:
        return Cell(f"{number(mean, 2)} (unbounded)", mean)
    if mean == 0 < high and low == 0:
        return Cell(f"below {number(high, 2)}", mean)
    if high - low <= abs(mean) * 10**-_MOST_DIGITS:
        return Cell(f"{mean:.{_MOST_DIGITS}g}", mean)
    decimals = _decimals(value)
    centre, start, end = (_fixed(x, decimals) for x in (mean, low, high))
    if _is_lopsided(value):
        return Cell(f"{centre} ({start} to {end})", mean)
    return Cell(f"{centre} ± {_fixed((high - low) / 2, decimals)}", mean)


def beside(value: float, simulated: Data) -> Cell:
    """A formula's value, to the digits of the estimate with which it is compared."""
    if None in simulated.values() or simulated["high"] <= simulated["low"] or not value:
        return number(value)
    return Cell(_fixed(value, max(_decimals(simulated), 1 - _magnitude(value))), value)


def relative(value: Data, sign: str = "+") -> Cell:
    """An estimated share, error or gain: `+0.4% ± 0.3%`."""
    mean, low, high = value["mean"], value["low"], value["high"]
    if mean is None:
        return MISSING
    if low is None or high is None:
        return Cell(f"{percent(mean, sign, 0)} (unbounded)", mean)
    if high == low:
        return percent(mean, sign)
    decimals = min(max(_decimals(value) - 2, 0), 2)
    centre, start, end = (percent(x, sign, decimals) for x in (mean, low, high))
    if _is_lopsided(value) and start.text != end.text:
        return Cell(f"{centre} ({start} to {end})", mean)
    half_width = max((high - low) / 2, 10 ** -(decimals + 2))
    return Cell(f"{centre} ± {percent(half_width, '', decimals)}", mean)


def size(error: float | None) -> float:
    """How bad an error is. One that is not finite is the worst."""
    return math.inf if error is None else abs(error)


def _is_lopsided(value: Data) -> bool:
    shorter, longer = sorted([value["mean"] - value["low"], value["high"] - value["mean"]])
    return longer > _LOPSIDED * shorter


def _decimals(value: Data) -> int:
    half_width = (value["high"] - value["low"]) / 2
    decimals = -_magnitude(half_width / 3)
    return min(decimals, _MOST_DIGITS - _magnitude(value["mean"])) if value["mean"] else decimals


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def _fixed(value: float, decimals: int) -> str:
    rounded = round(value, decimals) + 0
    if not rounded:
        return f"{0:.{max(decimals, 0) * (decimals <= _MOST_DECIMALS)}f}"
    magnitude = _magnitude(rounded)
    if (decimals > _MOST_DECIMALS and magnitude < -3) or magnitude >= 12:
        return f"{rounded:.{max(decimals + magnitude, 0)}e}"
    return f"{rounded:.{max(decimals, 0)}f}"
