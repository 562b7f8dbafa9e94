"""Spectral projected gradient descent (Birgin, Martínez and Raydan 2000) over feasible plans."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from vaxplan.allocation.limits import Limits
from vaxplan.allocation.linear import best_vertex
from vaxplan.numerics.arrays import Floats, dot, ratio

_MEMORY = 10
_SUFFICIENT_FALL = 1e-4
_MAX_BACKTRACKS = 20
_LONGEST_STEP = 1e4


@dataclass(frozen=True, eq=False)
class Point:
    """A plan, the objective and its gradient there, and the first-order gap.

    The gap is how far the objective's tangent falls over all feasible plans. It is 0 at a local
    optimum, and bounds the distance to the global one where the objective is convex.
    """

    doses: Floats
    value: float
    gradient: Floats
    gap: float


def first_order_gap(doses: Floats, gradient: Floats, limits: Limits) -> float:
    """See :class:`Point`."""
    return max(dot(gradient, doses - best_vertex(limits, gradient)), 0)


Descent = Generator[Floats, tuple[float, Floats], tuple[Point, int]]
"""Yields plans, is sent the objective and gradient at each, and returns a point and its steps."""


def descent(
    start: Floats, limits: Limits, size: Floats, is_enough: Callable[[Point], bool], most_steps: int
) -> Descent:
    """End at a point that is good enough, or else at the lowest. Not every step is downhill.

    Args:
        start: A feasible plan.
        limits: The feasible plans.
        size: Each cell's population. Curvature is about inverse to it, so it scales the steps.
        is_enough: Whether to stop at a point.
        most_steps: When to stop anyway.
    """

    def point(doses: Floats, value: float, gradient: Floats) -> Point:
        return Point(doses, value, gradient, first_order_gap(doses, gradient, limits))

    best = here = point(start, *(yield start))
    if not (steepest := float(np.abs(here.gradient).max())):
        return best, 0
    recent, step = deque([here.value], maxlen=_MEMORY), 1 / steepest
    for steps in range(most_steps):
        if is_enough(here):
            return (best if is_enough(best) else here), steps
        direction = limits.project(here.doses - step * size * here.gradient, size) - here.doses
        if (slope := dot(here.gradient, direction)) >= 0:
            return best, steps
        for _ in range(_MAX_BACKTRACKS):
            value, gradient = yield here.doses + direction
            if value <= max(recent) + _SUFFICIENT_FALL * slope:
                break
            # The minimum of the parabola through what is known, kept away from both ends.
            shrink = min(max(slope / (2 * (slope + here.value - value)), 0.1), 0.9)
            direction, slope = shrink * direction, shrink * slope
        else:
            return best, steps
        curvature = dot(direction, gradient - here.gradient)
        length = dot(direction, ratio(direction, size))
        step = length / max(curvature, length * steepest / _LONGEST_STEP)
        here = point(here.doses + direction, value, gradient)
        recent.append(value)
        best = here if value < best.value else best
    return best, most_steps


def descend_together(
    descents: Sequence[Descent],
    evaluate: Callable[[dict[int, Floats]], Iterable[tuple[float, Floats]]],
) -> list[tuple[Point, int]]:
    """Where each descent ends. ``evaluate`` gets the next plans of all that go on, by position."""
    asked, ends = dict(enumerate(map(next, descents))), {}
    while asked:
        for position, answer in list(zip(asked, evaluate(asked), strict=True)):
            try:
                asked[position] = descents[position].send(answer)
            except StopIteration as end:
                ends[position] = end.value
                del asked[position]
    return [ends[position] for position in range(len(descents))]
