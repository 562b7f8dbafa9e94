"""Yuan's strategies: the quadratic surrogate, and the simple rules that it is compared with."""

from collections.abc import Callable

import numpy as np

from vaxplan.allocation.descent import Point, descend_together, descent
from vaxplan.allocation.problem import Allocation, Problem, Strategy
from vaxplan.feedback.progress import progress
from vaxplan.feedback.provenance import note
from vaxplan.numerics.arrays import Floats, dot, ratio
from vaxplan.numerics.streams import generator

SURROGATE_GAP = 1e-6

_MAX_STEPS = 5000


def uniform(problem: Problem) -> Allocation:
    """The same rise in coverage everywhere."""
    return Allocation(problem.limits.spread(problem.people))


def surrogate(problem: Problem) -> Allocation:
    """Minimise ``(u − v)ᵀ W (u − v)``, the contact between the unvaccinated, over rises ``v``.

    The problem is convex, so the first-order gap certifies how far the result is from its minimum.
    The certificate is for the doses before they are rounded to whole ones.
    """
    region = problem.region
    size = region.population.astype(float)
    unvaccinated = np.where(size > 0, 1 - region.vaccinated, 0)

    def evaluate(doses: Floats) -> tuple[float, Floats]:
        left = unvaccinated - ratio(doses, size)
        contact = region.mobility.contact_product(left)
        return dot(left, contact), ratio(-2 * contact, size)

    def relative_gap(point: Point) -> float:
        # The objective is never negative, so it is also a bound on its own excess.
        return float(ratio(min(point.gap, point.value), point.value))

    def is_enough(point: Point) -> bool:
        return relative_gap(point) <= SURROGATE_GAP

    search = descent(uniform(problem).doses, problem.limits, size, is_enough, _MAX_STEPS)
    with progress("Solving the surrogate", None):
        ((point, steps),) = descend_together([search], lambda plans: map(evaluate, plans.values()))
    if (gap := relative_gap(point)) > SURROGATE_GAP:
        note(f"The surrogate stopped at a relative gap of {gap:.1g}, short of {SURROGATE_GAP:g}.")
    return Allocation(point.doses, {"objective": point.value, "gap": gap, "iterations": steps})


def _filling(priority: Callable[[Problem], Floats]) -> Callable[[Problem], Allocation]:
    return lambda problem: Allocation(problem.limits.fill(priority(problem)))


def _least_vaccinated(problem: Problem) -> Floats:
    region = problem.region
    return -region.feature("vaccinated") if region.has("vaccinated") else np.zeros(len(region))


STRATEGIES = {
    "uniform": Strategy(uniform, "the same rise in coverage everywhere", by_age=True),
    "random": Strategy(
        _filling(lambda p: generator(p.seed, "random strategy").random(len(p.region))),
        "areas in random order",
    ),
    "least-vaccinated": Strategy(_filling(_least_vaccinated), "the lowest uptake first"),
    "most-central": Strategy(_filling(lambda p: p.region.centrality), "the most central first"),
    "most-exposed": Strategy(
        _filling(lambda p: p.region.exposure), "the most contact per resident first"
    ),
    "surrogate": Strategy(surrogate, "the least contact between the unvaccinated", searches=True),
}
