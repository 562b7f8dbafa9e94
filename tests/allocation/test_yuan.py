import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

from tests.regions import dense_contact, small_tables
from vaxplan import Parameters, Region
from vaxplan.allocation import yuan
from vaxplan.allocation.campaign import campaign_limits
from vaxplan.allocation.problem import Problem
from vaxplan.allocation.strategies import allocate


def problem_of(tables, doses="3%", cap="10%"):
    region = Region.from_tables(*tables)
    return Problem(region, Parameters(), campaign_limits(region, doses=doses, cap=cap))


@pytest.mark.parametrize(("seed", "doses", "cap"), [(0, "3%", 0.1), (1, "20%", 1), (2, "45%", 0.6)])
def test_surrogate_matches_a_general_qp_solver(seed, doses, cap):
    tables = small_tables(areas=30, places=40, seed=seed)
    problem, contact = problem_of(tables, doses, cap), dense_contact(*tables)[:-1, :-1]
    people, left = problem.region.population[:-1], 1 - problem.region.vaccinated[:-1]
    scale = left @ contact @ left
    general = minimize(
        lambda v: (left - v) @ contact @ (left - v) / scale,
        np.zeros(len(people)),
        jac=lambda v: -2 * contact @ (left - v) / scale,
        bounds=[(0, most) for most in problem.limits.upper[:-1] / people],
        constraints=LinearConstraint(people / problem.limits.doses, 0, 1),
        method="SLSQP",
        options={"ftol": 1e-15, "maxiter": 1000},
    )
    found = yuan.surrogate(problem)
    remaining = left - found.doses[:-1] / people
    assert found.details["gap"] <= 1e-6
    assert found.details["objective"] == pytest.approx(remaining @ contact @ remaining)
    excess = found.details["objective"] / (general.fun * scale) - 1
    assert -1e-8 <= excess <= found.details["gap"] + 1e-9


@pytest.mark.parametrize("name", yuan.STRATEGIES)
@pytest.mark.parametrize(
    ("doses", "cap"), [(0, 0.1), (1, 0.1), (7777, 0.1), ("90%", 0.1), ("99%", 1)]
)
def test_doses_are_whole_within_bounds_and_add_up(name, doses, cap):
    problem = problem_of(small_tables(), doses, cap)
    region, found = problem.region, allocate(name, problem).doses
    room = np.floor(np.minimum(cap, 1 - region.vaccinated) * region.population + 1e-6)
    assert (found % 1 == 0).all()
    assert ((found >= 0) & (found <= room)).all()
    assert found.sum() == min(problem.limits.doses, room.sum())


@pytest.mark.parametrize("name", ["least-vaccinated", "most-central", "most-exposed"])
def test_ranking_rules_fill_in_their_order(name):
    tables = small_tables()
    problem, centrality = problem_of(tables), dense_contact(*tables).sum(axis=1)[:-1]
    key = {
        "least-vaccinated": problem.region.vaccinated[:-1],
        "most-central": -centrality,
        "most-exposed": -centrality / problem.region.population[:-1],
    }[name]
    filled = (allocate(name, problem).doses[:-1] / problem.limits.upper[:-1])[np.argsort(key)]
    assert filled[0] == 1
    assert (np.diff(filled) <= 0).all()
    assert ((filled > 0) & (filled < 1)).sum() <= 1
