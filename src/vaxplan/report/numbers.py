"""Stored numbers as text, rounded to what their intervals support."""

import math
from collections.abc import Mapping
from typing import Any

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
        return stated({"mean": mean, "low": low, "high": high}, percent=percent, interval=interval)
    value = 100 * mean if percent else mean
    if abs(value) >= 100:
        text = f"{value:,.0f}"
    else:
        text = np.format_float_positional(value + 0.0, precision=3, fractional=False, trim="-")
    return text.replace("-", "−") + "%" * percent


def stated(statistic: Mapping[str, Any], *, percent: bool = False, interval: bool = True) -> str:
    """A statistic of a summary as the study's answer has it, such as ``"34.0 (32.1 to 35.8)"``."""
    low, high = (math.nan if statistic[end] is None else statistic[end] for end in ("low", "high"))
    found = Statistic(statistic["mean"], math.nan, low, high)
    return found.text(percent=percent, interval=interval).replace("-", "−")


def value_and_interval(statistic: Mapping[str, Any], *, percent: bool = False) -> tuple[str, str]:
    """Such as ``"34.0"`` and ``"95% interval 32.1 to 35.8"``. The second may be empty."""
    value, _, bounds = stated(statistic, percent=percent).partition(" (")
    return value, bounds and f"95% interval {bounds.removesuffix(')')}"
