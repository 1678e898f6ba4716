"""Checks of the numbers that steer a search."""

from numbers import Integral, Real

from ..model._errors import InputError


def require_whole(name: str, value: object, least: int, most: int | None = None) -> None:
    number = int(value) if isinstance(value, Integral) and not isinstance(value, bool) else None
    if number is None or number < least or (most is not None and number > most):
        span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
        raise InputError(f"`{name}` is {value!r}. Give a whole number {span}.")


def require_number(name: str, value: object, most: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= most:
        raise InputError(f"`{name}` is {value!r}. Give a number from 0 to {most:g}.")
