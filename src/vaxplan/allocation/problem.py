"""What a strategy is given, and what it returns."""

import hashlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vaxplan.allocation.campaign import Supply
from vaxplan.allocation.constraints import Objective
from vaxplan.allocation.limits import Limits, Quota
from vaxplan.demography.bands import Band
from vaxplan.epidemic.adjoint import Margins, differentiate, margins
from vaxplan.epidemic.age_mixing import visits_of
from vaxplan.epidemic.bundle import USUAL_DAYS
from vaxplan.epidemic.cells import once
from vaxplan.epidemic.conditions import Conditions, cells_of
from vaxplan.epidemic.expected import LANES, expect
from vaxplan.epidemic.outbreak import DEFAULT_SIZE
from vaxplan.epidemic.outcomes import OUTCOMES, outcome_names, outcome_of
from vaxplan.epidemic.parameters import Parameters
from vaxplan.epidemic.posterior import Draw
from vaxplan.epidemic.runs import Runs
from vaxplan.epidemic.scenario import Scenario
from vaxplan.numerics.arrays import Floats
from vaxplan.outcomes.equity import Scorer
from vaxplan.region.mobility import DAY
from vaxplan.region.place_sample import is_worth_sampling, with_sampled_places
from vaxplan.region.region import Region

_SOLVED_AS_DAYS = 50
"""About how many days' work the final-size equation takes."""
_CHEAP_RUN = 1e7


@dataclass(frozen=True, eq=False)
class Problem:
    """A region, an epidemic and a campaign.

    Attributes:
        region: Where.
        parameters: The model that strategies predict with.
        limits: The feasible plans.
        seed: For strategies that draw.
        objective: What ``optimal`` aims at.
        max_extra_deaths: The share by which ``optimal`` may exceed the fewest deaths, for equity.
        scorer: The dimensions of equity.
        observed_uptake: The column that ``real-world`` follows.
        supply: The deliveries, where there are several.
        starts: Other strategies' plans, for ``optimal`` to start from.
        priority: The ages that the strategy ``priority`` serves, in order.
        quotas: What the recommended plan must also respect. See :func:`allocate`.
        by_cell: The problem that this one is :meth:`of_areas` of.
        outbreak_size: The new cases of a large outbreak.
        draw: One of a fit's states to take as the truth, in place of the average over them.
        may_sample: Whether there may be an :meth:`on_sample`.
        recalled: What :meth:`recall` has found. A problem shares it with its changed copies.
        examined: The same for the latest plan that :meth:`margins` was asked about.
    """

    region: Region
    parameters: Parameters
    limits: Limits
    seed: int = 0
    objective: Objective = "cases"
    max_extra_deaths: float | None = None
    scorer: Scorer = field(default_factory=lambda: Scorer({}))
    observed_uptake: str = "vaccinated"
    supply: Supply | None = None
    starts: Mapping[str, "Allocation"] = field(default_factory=dict)
    priority: Sequence[Band] = ()
    quotas: Sequence[Quota] = ()
    by_cell: "Problem | None" = None
    outbreak_size: int = DEFAULT_SIZE
    draw: Draw | None = None
    may_sample: bool = False
    recalled: dict[Hashable, Runs] = field(default_factory=dict, repr=False)
    examined: dict[Hashable, Margins] = field(default_factory=dict, repr=False)

    def of_areas(self) -> "Problem":
        """The problem for a rule that ranks areas. An area's doses then go to its oldest first."""
        if self.limits.groups == 1:
            return self
        return replace(self, limits=self.limits.of_areas(), by_cell=self)

    def on_sample(self) -> "Problem | None":
        """The problem on a sample of the places, where that is allowed and saves much time.

        An epidemic that starts from a few first cases spreads along links that a sample may lack.
        """
        if not self.may_sample or self.parameters.first_total or not is_worth_sampling(self.region):
            return None
        return replace(self, region=once(with_sampled_places, self.region), may_sample=False)

    def scenario(self, doses: Floats | None) -> Scenario:
        """The scenario of doses by cell, or by ``[delivery, cell]``."""
        if self.by_cell and doses is not None:
            doses = self.by_cell.limits.oldest_first(doses)
        if self.supply and doses is not None and doses.ndim == 2:
            return Scenario(self.parameters, doses, self.supply.days, draw=self.draw)
        return Scenario(self.parameters, doses, draw=self.draw)

    @property
    def draws(self) -> Sequence[Draw | None]:
        """The fitted states that predictions are the average over: fewer where runs are dear."""
        if self.draw or not (posterior := self.parameters.posterior):
            return [self.draw]
        return posterior.condensed(LANES if self._cost_of_one <= _CHEAP_RUN else LANES // 2)

    def over_posterior(self, doses: Floats | None) -> list[Scenario]:
        """A plan's scenario in each of the :attr:`draws`."""
        scenario = self.scenario(doses)
        return [replace(scenario, draw=draw) if draw else scenario for draw in self.draws]

    def conditions(self, doses: Floats | None = None) -> Conditions:
        """That scenario in the region."""
        return Conditions(self.region, self.scenario(doses))

    @property
    def people(self) -> Floats:
        """The residents of each cell."""
        cells = cells_of(self.region, self.parameters)
        return (self.region.population if self.by_cell else cells.population).astype(float)

    @property
    def outcome(self) -> str:
        """The outcome that the objective counts."""
        return outcome_of(self.objective)

    def harm(self, runs: Runs) -> Floats:
        """That outcome in each area, in an expected run."""
        return runs.by_area[self.outcome][0]

    @property
    def run_cost(self) -> float:
        """The work of one prediction, in entries of visits read. A cell counts as 20."""
        return self._cost_of_one * len(self.draws)

    @property
    def _cost_of_one(self) -> float:
        mobility, parameters = visits_of(self.region, self.parameters), self.parameters
        days = parameters.days
        if parameters.whole_epidemic:
            last = self.supply.days[-1] if self.supply else parameters.vaccination_day
            days = last + _SOLVED_AS_DAYS if mobility.timing == "static" else USUAL_DAYS
        passes = days * DAY / min(parameters.step_hours or DAY, mobility.period_hours)
        return passes * (len(mobility.crowds.area) / mobility.period_count + 20 * len(self.people))

    @property
    def weighs_equity(self) -> bool:
        """Whether equity is part of the aim."""
        return self.objective == "balanced" or self.max_extra_deaths is not None

    def predict(self, plans: Sequence[Floats | None], *, curves: bool = False) -> list[Runs]:
        """The expected outcomes of each plan. Eight runs cost little more than one."""
        scenarios = [one for doses in plans for one in self.over_posterior(doses)]
        runs, count = expect(self.region, scenarios, curves=curves), len(self.draws)
        if count == 1:
            return runs
        return [Runs.join(runs[at : at + count]).mean() for at in range(0, len(runs), count)]

    def recall(self, plans: Sequence[Floats | None]) -> list[Runs]:
        """:meth:`predict`, for the few plans that a study asks about again and again."""
        keys = list(map(self._key, plans))
        asked = dict(zip(keys, plans, strict=True))
        if new := {key: one for key, one in asked.items() if key not in self.recalled}:
            self.recalled.update(zip(new, self.predict(list(new.values())), strict=True))
        return [self.recalled[key] for key in keys]

    def differentiate(self, doses: Floats, weights: Floats | None = None) -> tuple[Floats, Floats]:
        """A plan's :meth:`harm`, and the gradient of its sum or of ``weights @ harm``."""
        weights = np.ones(len(self.region)) if weights is None else weights
        scenarios = self.over_posterior(doses)
        found = [differentiate(self.region, one, self.outcome, weights) for one in scenarios]
        harms, gradients = zip(*found, strict=True)
        return np.mean(harms, axis=0), np.mean(gradients, axis=0)

    def margins(self, doses: Floats) -> Margins:
        """What one more dose would do, for a plan that may be chosen. It is then recalled too."""
        key = self._key(doses)
        if (found := self.examined.get((key, self.outcome))) is None:
            each = [margins(self.region, one, self.outcome) for one in self.over_posterior(doses)]
            found = Margins(
                Runs.join([one.runs for one in each]).mean(),
                np.mean([one.gradient for one in each], axis=0),
                np.mean([one.local_gradient for one in each], axis=0),
            )
            self.examined.clear()
            self.examined[key, self.outcome], self.recalled[key] = found, found.runs
        return found

    def _key(self, doses: Floats | None) -> Hashable:
        digest = doses is not None and hashlib.sha256(np.ascontiguousarray(doses).data).digest()
        return self.region, self.parameters, self.draw, self.supply, self.by_cell, digest


def recall_together(asked: Sequence[tuple[Problem, Floats | None]]) -> list[Runs]:
    """:meth:`Problem.recall` in shared passes, for truths of one region without a posterior."""
    runs = expect(asked[0][0].region, [one.scenario(doses) for one, doses in asked], curves=False)
    for (problem, doses), one in zip(asked, runs, strict=True):
        problem.recalled[problem._key(doses)] = one
    return runs


@dataclass(frozen=True, eq=False)
class Allocation:
    """Doses by cell, or by ``[delivery, cell]``, and any facts of how they were found."""

    doses: Floats
    details: Mapping[str, object] = field(default_factory=dict)

    @property
    def totals(self) -> Floats:
        """Each cell's doses over all deliveries."""
        return self.doses if self.doses.ndim == 1 else self.doses.sum(axis=0)


@dataclass(frozen=True)
class Strategy:
    """A rule for allocating doses.

    Attributes:
        allocate: Returns doses within the problem's limits. They need not be whole.
        description: The rule in a few words.
        lacks: Says what a problem lacks for this strategy, or None if it can be used.
        by_age: Whether it gives doses to cells. If not, it is given :meth:`Problem.of_areas`.
        searches: Whether it is too slow to be asked again for each of very many deliveries.
    """

    allocate: Callable[[Problem], Allocation]
    description: str
    lacks: Callable[[Problem], str | None] = lambda _: None
    by_age: bool = False
    searches: bool = False


def lacks_outcome(problem: Problem, outcome: str) -> str | None:
    """What it would take to count an outcome, if it cannot be counted."""
    if outcome in outcome_names(problem.region, problem.parameters):
        return None
    if problem.parameters.disease:
        key = "admissions" if outcome == "admissions" else "deaths"
        return f"the key severity.{key} in the disease"
    if outcome == "deaths":
        return "the areas' age bands or an 'ifr' column, to count deaths"
    return f"a --disease, to count {OUTCOMES[outcome].noun}"
