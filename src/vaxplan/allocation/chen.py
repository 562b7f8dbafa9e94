"""Chen's strategies."""

from vaxplan.allocation.problem import Strategy

STRATEGIES: dict[str, Strategy] = {}
