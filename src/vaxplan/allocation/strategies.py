"""The table of strategies. To add one, list it in the ``STRATEGIES`` of its family's module."""

from dataclasses import replace

import numpy as np

from vaxplan.allocation import chen, yuan
from vaxplan.allocation.problem import Allocation, Problem, Strategy
from vaxplan.core.errors import InputError, unknown_name

STRATEGIES: dict[str, Strategy] = yuan.STRATEGIES | chen.STRATEGIES


def check_strategy(name: str, problem: Problem) -> None:
    """Raise unless a strategy by this name exists and can serve the problem."""
    if name not in STRATEGIES:
        raise unknown_name("strategy", name, STRATEGIES)
    if lacking := STRATEGIES[name].lacks(problem):
        raise InputError(f"The strategy {name!r} needs {lacking}.")


def allocate(name: str, problem: Problem) -> Allocation:
    """A strategy's plan in whole doses: by area, or with a supply by ``[delivery, area]``."""
    check_strategy(name, problem)
    rule, limits = STRATEGIES[name].allocate, problem.limits
    found = rule(problem)
    if found.doses.ndim == 2:
        return found
    totals = limits.whole(limits.topped_up(found.doses))
    if problem.supply is None:
        return replace(found, doses=totals)
    # A rule that knows no schedule picks, for each delivery, from what is left of its whole plan.
    so_far = [np.zeros_like(totals)]
    for arrived in problem.supply.doses.cumsum()[:-1]:
        part = replace(
            limits, doses=arrived, lower=so_far[-1], upper=totals, parents=None, money=None
        )
        doses = rule(replace(problem, limits=part, supply=None)).doses
        so_far.append(part.whole(part.topped_up(doses)))
    return replace(found, doses=np.diff([*so_far, totals], axis=0))
