"""Arithmetic on random times that are known by their first three moments."""

from ...model._kernel import step

Moments = tuple[float, float, float]

EXPONENTIAL: Moments = (1.0, 2.0, 6.0)
NOTHING: Moments = (0.0, 0.0, 0.0)


@step
def scaled(time: Moments, factor: float) -> Moments:
    return time[0] * factor, time[1] * factor * factor, time[2] * factor * factor * factor


@step
def mixed_in(total: Moments, weight: float, time: Moments) -> Moments:
    """Add one branch to a mixture."""
    return total[0] + weight * time[0], total[1] + weight * time[1], total[2] + weight * time[2]


@step
def added(first: Moments, second: Moments) -> Moments:
    """The sum of two independent times."""
    return (
        first[0] + second[0],
        first[1] + 2 * first[0] * second[0] + second[1],
        first[2] + 3 * (first[1] * second[0] + first[0] * second[1]) + second[2],
    )


def repeated(time: Moments, odds: float) -> Moments:
    """The sum of a geometric number of times, which may be none and is `odds` on average."""
    mean = odds * time[0]
    square = odds * time[1] + 2 * mean * mean
    return mean, square, odds * time[2] + 3 * (odds * time[1] * mean + mean * square)


repeated = step(repeated)


@step
def occasional(time: Moments, mean: float) -> Moments:
    """A time that is zero often enough to have this mean, or is stretched if it is too short."""
    chance = mean / time[0]
    return scaled(time, chance) if chance > 1 else mixed_in(NOTHING, chance, time)


@step
def superposed(total: Moments, time: Moments, share: float, window: float) -> Moments:
    """Add to `total` the way in which a stream makes a superposition differ from Poisson's.

    A stream with a small `share` of the events looks Poisson over a short `window` of events, and
    shows all its variability over a long one (Albin, 1984; Whitt, 1982). The change comes when the
    window holds the stream's mean residual gap. `total` has mean 1, and starts as `EXPONENTIAL`.
    """
    shape = scaled(time, 1 / time[0])
    hidden = (1 / share - 1) * shape[1] / 2
    weight = share * window / (window + hidden) if hidden > 1e-12 else share
    return mixed_in(mixed_in(total, weight, shape), -weight, EXPONENTIAL)
