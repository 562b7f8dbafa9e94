"""180 days among the US counties, beside laser-measles."""

import numpy as np
from scipy import sparse

import vaxplan
from benchmarks.measure import real_data, run_peer, show, timed
from vaxplan.epidemic.scenario import Scenario
from vaxplan.epidemic.step import choose_step
from vaxplan.epidemic.stochastic import run
from vaxplan.tables.ids import match_ids

PARAMETERS = vaxplan.Parameters(days=180, home_rate=0)
REPEATS = 9


def laser(region: vaxplan.Region) -> tuple[float, float] | None:
    """The seconds and cases of one run, apart from setting up. It mixes by the flows themselves."""
    visits, people = region.visits(), region.population
    origin, end = (match_ids(visits[name], region.ids) for name in ("area", "place"))
    counts = visits["visits"].to_numpy()
    flows = sparse.csr_array((counts / np.bincount(origin, counts)[origin], (origin, end)))
    immune = np.round(people * region.vaccinated * PARAMETERS.efficacy).astype(int)
    return run_peer(
        "laser",
        people=people,
        immune=immune,
        exposed=np.random.default_rng(0).binomial(people - immune, PARAMETERS.initial),
        shares=flows.data,
        ends=flows.indices,
        starts=flows.indptr,
        r0=PARAMETERS.r0_in(region),
        latent_days=PARAMETERS.latent_hours / 24,
        infectious_days=PARAMETERS.infectious_hours / 24,
        days=PARAMETERS.days,
        runs=REPEATS,
    )


def main() -> None:
    """Print the ratios."""
    if (data := real_data()) is None:
        show("counties", "skipped: VAXPLAN_DATA is not set")
        return
    region = vaxplan.load_region(data / "regions" / "us-counties")
    if theirs := laser(region):
        show("laser-measles, a run in daily steps", f"{theirs[0]:.4f} s, {theirs[1]:,.0f} cases")
    scenario = Scenario(PARAMETERS)
    show("vaxplan's windows", f"{choose_step(region, [scenario])} hours")
    for replicates, threads in ((25, None), (25, 1), (1, None)):

        def work(replicates: int = replicates) -> float:
            return run(region, [scenario], seed=0, replicates=range(replicates))[0].cases.mean()

        with vaxplan.execution(threads=threads):
            work()
            seconds, cases = timed(work, repeats=REPEATS)
        each = seconds / replicates
        show(
            f"vaxplan, each of {replicates}" + " on one thread" * bool(threads),
            f"{each:.4f} s, {cases:,.0f} cases"
            + (f": {theirs[0] / each:.1f} times as fast" if theirs else ""),
        )


if __name__ == "__main__":
    main()
