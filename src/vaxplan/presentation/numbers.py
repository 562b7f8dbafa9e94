"""Stored numbers as text, rounded to what their intervals support."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from vaxplan.outcomes.statistic import Statistic


def interval_text(
    mean: float,
    low: float | None = None,
    high: float | None = None,
    *,
    percent: bool = False,
    interval: bool = True,
) -> str:
    """A mean with its interval, where it has one. A number with none keeps three digits."""
    if low is not None and high is not None and high > low:
        return stated(Statistic(mean, math.nan, low, high), percent=percent, interval=interval)
    value = 100 * mean if percent else mean
    if abs(value) >= 100:
        text = f"{value:,.0f}"
    else:
        text = np.format_float_positional(value + 0.0, precision=3, fractional=False, trim="-")
    return text.replace("-", "−") + "%" * percent


def column_text(values: Sequence[float]) -> list[str]:
    """Parts of one total, all with the decimals that give the largest of them three digits."""
    largest = max(map(abs, values), default=0)
    decimals = max(2 - math.floor(math.log10(largest)), 0) if largest else 0
    return [f"{value:z,.{decimals}f}".replace("-", "−") for value in values]


def stated(statistic: Statistic, *, percent: bool = False, interval: bool = True) -> str:
    """A statistic with a true minus sign, such as ``"34.0 (32.1 to 35.8)"``."""
    return statistic.text(percent=percent, interval=interval).replace("-", "−")


def listed(parts: Iterable[str]) -> str:
    """Such as ``"a, b and c"``."""
    *others, last = [*parts] or [""]
    return f"{', '.join(others)} and {last}" if others else last


def value_and_interval(statistic: Statistic, *, percent: bool = False) -> tuple[str, str]:
    """Such as ``"34.0"`` and ``"95% interval 32.1 to 35.8"``. The second may be empty."""
    value, _, bounds = stated(statistic, percent=percent).partition(" (")
    return value, bounds and f"95% interval {bounds.removesuffix(')')}"
