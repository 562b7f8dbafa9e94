"""The parts of a plan's result that every section of its report needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from vaxplan.report.charts import colours
from vaxplan.report.pages import areas
from vaxplan.report.pages.groups import EVEN_SPREAD
from vaxplan.tables.result import Result

THIS_PLAN = "This plan"
OTHERS = "Other strategies"


@dataclass(frozen=True)
class PlanView:
    """A plan's result, with plain names and colours for its strategies."""

    result: Result

    @property
    def name(self) -> str:
        """The recommended strategy."""
        return self.result.summary["recommended"]

    @property
    def strategies(self) -> Mapping[str, Any]:
        """What was found of each strategy."""
        return self.result.summary["strategies"]

    @property
    def chosen(self) -> Mapping[str, Any]:
        """What was found of the recommended one."""
        return self.strategies[self.name]

    @property
    def measure(self) -> str:
        """What the plan was chosen to avert."""
        return "cases" if self.result.summary["objective"] == "cases" else "deaths"

    @property
    def weighs_equity(self) -> bool:
        """Whether equity played a part in the choice."""
        summary = self.result.summary
        extra_deaths = summary["provenance"]["options"]["max_extra_deaths"]
        return summary["objective"] == "balanced" or extra_deaths is not None

    @property
    def outcomes(self) -> list[str]:
        """What the region supports, the plan's measure first."""
        known = (name for name in ("deaths", "cases") if name in self.result.summary["baseline"])
        return sorted(known, key=self.measure.__ne__)

    @property
    def roles(self) -> dict[str, str]:
        """The strategies that a reader compares, under plain names."""
        return {"none": areas.NO_CAMPAIGN, "uniform": EVEN_SPREAD, self.name: THIS_PLAN}

    @property
    def key(self) -> dict[str, str]:
        """The colour of each role."""
        hues = {
            areas.NO_CAMPAIGN: colours.REFERENCE,
            EVEN_SPREAD: colours.EVEN,
            THIS_PLAN: colours.SUBJECT,
        }
        return {role: hues[role] for role in self.roles.values()}

    @property
    def campaign_key(self) -> dict[str, str]:
        """The same for those that give doses."""
        return {role: hue for role, hue in self.key.items() if role != areas.NO_CAMPAIGN}

    @property
    def role(self) -> pl.Expr:
        """The role of a row's ``strategy``."""
        return pl.col("strategy").replace_strict(self.roles, default=OTHERS)
