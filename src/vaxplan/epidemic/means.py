"""The compiled parts of the expected-value model's step, and of its transpose for the adjoint."""

from typing import Any

from numba.extending import register_jitable

from vaxplan.compiled.kernel import kernel
from vaxplan.compiled.lanes import Lanes, full_like, load, maximum, minimum, shared, store, where
from vaxplan.epidemic.transmission import Hazards
from vaxplan.epidemic.window import compound, either, hourly_chance
from vaxplan.numerics.arrays import Floats

_BLOCK = 256


def transform(matrix: Floats, rows: Floats, out: Floats, *, add: bool = False) -> None:
    """``out = matrix @ rows`` along the first axis, for a small matrix that is mostly zeros."""
    _transform(matrix, rows.reshape(len(rows), -1), out.reshape(len(out), -1), add)


@kernel(allocates=False)
def _transform(matrix: Floats, rows: Floats, out: Floats, add: bool) -> None:
    for first in range(0, rows.shape[1], _BLOCK):
        for i in range(len(matrix)):
            target = out[i, first : first + _BLOCK]
            for n in range(0 if add else len(target)):
                target[n] = 0
            for j in range(len(rows)):
                if matrix[i, j]:
                    weight, source = matrix[i, j], rows[j, first : first + _BLOCK]
                    for n in range(len(target)):
                        target[n] += weight * source[n]


@kernel(allocates=False, error_model="numpy")
def infect(
    hours: int, curvature: float, hazards: Hazards, factor: Floats, leak: Floats, people: Floats
) -> None:
    """Replace those at risk, as ``[infection, cell]``, by those of them infected in the window."""
    cells = len(hazards.near)
    groups = len(leak) * cells // len(people)
    for infection in range(len(people) // cells):
        group = 0
        for cell in range(cells):
            scale = load(factor, min(cell, len(factor) - 1)) * load(
                leak, infection * groups + group
            )
            chance = hourly_chance(load(hazards.near, cell) * scale, curvature)
            if len(hazards.away) == cells:
                chance = either(hourly_chance(load(hazards.away, cell) * scale, curvature), chance)
            row = infection * cells + cell
            store(people, row, load(people, row) * compound(chance, hours))
            group = group + 1 if group + 1 < groups else 0


@kernel(allocates=False, error_model="numpy")
def infect_backward(
    hours: int,
    curvature: float,
    hazards: Hazards,
    factor: Floats,
    leak: Floats,
    at_risk: Floats,
    gradient: Floats,
    by_hazard: Hazards,
    by_factor: Floats,
) -> None:
    """The transpose of :func:`infect`'s derivative. A single run may have an outcome in each lane.

    ``gradient`` is by the new infections, and is replaced by that by the people at risk.
    ``by_hazard`` is written, and ``by_factor`` is added to.
    """
    cells = len(hazards.near)
    groups, group = len(leak) * cells // len(at_risk), 0
    zero = full_like(load(gradient, 0), 0)
    for cell in range(cells):
        bare_away = zero + shared(hazards.away, min(cell, len(hazards.away) - 1))
        bare_near = zero + shared(hazards.near, cell)
        own_factor = shared(factor, min(cell, len(factor) - 1))
        by_away = by_near = zero
        for infection in range(len(at_risk) // cells):
            row, own_leak = infection * cells + cell, shared(leak, infection * groups + group)
            away, away_slope = _chance_and_slope(bare_away * own_factor * own_leak, curvature)
            near, near_slope = _chance_and_slope(bare_near * own_factor * own_leak, curvature)
            hourly = either(away, near)
            all_but_last = compound(hourly, hours - 1)
            slope = shared(at_risk, row) * hours * (1 - all_but_last) * own_leak
            by_hourly = load(gradient, row) * slope
            by_away += by_hourly * ((1 - near) * away_slope)
            by_near += by_hourly * ((1 - away) * near_slope)
            store(gradient, row, load(gradient, row) * either(all_but_last, hourly))
        store(by_hazard.away, cell, by_away * own_factor)
        store(by_hazard.near, cell, by_near * own_factor)
        store(by_factor, cell, load(by_factor, cell) + by_away * bare_away + by_near * bare_near)
        group = group + 1 if group + 1 < groups else 0


@register_jitable
def _chance_and_slope(hazard: Lanes, curvature: float) -> tuple[Lanes, Lanes]:
    """:func:`hourly_chance`, and its derivative."""
    damping = 1 / (1 + curvature * maximum(hazard, 0))
    chance = hazard * damping
    return minimum(maximum(chance, 0), 1), where((chance >= 0) & (chance < 1), damping * damping, 0)


@kernel(allocates=False)
def add_up(values: Any, weights: Any, totals: Any, row: int) -> None:
    """Write the sum of ``values`` to a row of ``totals``: weighted, unless ``weights`` is empty."""
    total = full_like(load(totals, 0), 0)
    for cell in range(len(values)):
        total += load(values, cell) * load(weights, cell) if len(weights) else load(values, cell)
    store(totals, row, total)
