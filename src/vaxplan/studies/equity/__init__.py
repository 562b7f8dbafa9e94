"""Chen's study: whom each strategy protects, judged on lives and on fairness."""

from vaxplan.studies.equity.study import equity

__all__ = ["equity"]
