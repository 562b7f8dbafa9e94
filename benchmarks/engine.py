"""The fast area engine against the literal twin."""

import os
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np

import vaxplan
from benchmarks.measure import show, timed
from vaxplan.epidemic.scenario import Scenario
from vaxplan.epidemic.step import choose_step
from vaxplan.epidemic.stochastic import run
from vaxplan.epidemic.twin import run_twin

_FIRST_RUN = """
import logging, time, vaxplan
logging.disable()
city = vaxplan.synth("city", areas=10)
simulate, start = vaxplan.simulate, time.perf_counter()
simulate(city)
print(time.perf_counter() - start)
"""


def against_twin(kind: str) -> None:
    """25 replicates of 30 days on one of Yuan's networks."""
    region = vaxplan.synth(kind)
    scenario = Scenario(vaxplan.load_settings(preset="yuan-synthetic").parameters)
    fast_run = partial(run, region, [scenario], seed=0)
    fast_run()
    fast_seconds, (fast,) = timed(fast_run, repeats=5)
    twin_seconds, twin = timed(lambda: run_twin(region, scenario, np.random.default_rng(0)))
    step = choose_step(region, [scenario])
    show(f"{kind}: twin, fast ({step}-hour windows)", f"{twin_seconds:.1f} s, {fast_seconds:.3f} s")
    show(f"{kind}: speed ratio", f"{twin_seconds / fast_seconds:.0f}")
    error = np.sqrt((fast.cases.var(ddof=1) + twin.cases.var(ddof=1)) / len(twin.cases))
    difference, error = np.array([fast.cases.mean() - twin.cases.mean(), error]) / twin.cases.mean()
    show(
        f"{kind}: mean cases, twin and fast",
        f"{twin.cases.mean():,.0f}, {fast.cases.mean():,.0f} "
        f"({difference:+.2%}, standard error {error:.2%})",
    )


def compilation() -> None:
    """The first run with an empty cache, and with a full one."""
    with tempfile.TemporaryDirectory() as cache:
        command, env = [sys.executable, "-c", _FIRST_RUN], os.environ | {"NUMBA_CACHE_DIR": cache}
        cold, warm = (float(subprocess.check_output(command, env=env)) for _ in range(2))
    show("first run: compiling, and loading from the cache", f"{cold:.1f} s, {warm:.1f} s")


def main() -> None:
    """Print the ratios."""
    against_twin("clustered")
    against_twin("centralized")
    compilation()


if __name__ == "__main__":
    main()
