"""Yuan's national size: against SciPy and the twin, the sample of places, and whole studies.

    python -m benchmarks.nation [products] [sample] [twin] [studies] [ages]

The first two are at a tenth of the size. All take about 40 minutes, 5 GB of disk, and 14 GB of
memory for the twin.
"""

import argparse
import json
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import sparse

import vaxplan
from benchmarks.measure import real_data, run_command, show, timed
from vaxplan.epidemic.scenario import Scenario
from vaxplan.epidemic.twin import run_twin

HOURS = 30 * 24
TWIN_HOURS = 3
SAMPLE_REPLICATES = 48


class Clocked:
    """A generator that notes the time of each Poisson draw, of which the twin makes one an hour."""

    def __init__(self) -> None:
        self._generator, self.times = np.random.default_rng(0), []
        self.binomial = self._generator.binomial

    def poisson(self, mean: np.ndarray) -> np.ndarray:
        """Draw, and note the time."""
        self.times.append(time.perf_counter())
        return self._generator.poisson(mean)


def products(region: Path, out: Path) -> None:
    """``simulate`` against SciPy's two products an hour, for 25 replicates and no draws."""
    starts, factor, area, visits = vaxplan.load_region(region).mobility.crowds
    by_place = sparse.csr_array((visits.astype(float), area, starts.astype(np.int32)))
    by_area = by_place.T.tocsr()
    prevalence = np.random.default_rng(0).random((by_place.shape[1], 25))
    hours, commands = [], []
    for _ in range(3):
        hours.append(timed(lambda: by_area @ (factor[:, None] * (by_place @ prevalence)))[0])
        commands.append(run_command("simulate", region, "--out", out, "--force"))
    command = min(commands, key=lambda usage: usage.seconds)
    show("SciPy's hour, and the whole command", f"{min(hours):.2f} s; {command}")
    show("speed ratio", f"{HOURS * min(hours) / command.seconds:.0f}")


def sample(region: Path, out: Path) -> None:
    """A plan by way of a sample of the places, against the same on all of them."""
    plans = []
    for flag in ("--sample-places", "--no-sample-places"):
        show(
            flag,
            run_command(
                "plan", region, flag, "--replicates", SAMPLE_REPLICATES, "--out", out, "--force"
            ),
        )
        plans.append(vaxplan.Plan.load(out))
    for name in plans[0].strategies:
        ours, true = (plan.strategies[name].deaths_averted for plan in plans)
        error = np.hypot(ours.sd, true.sd) / np.sqrt(SAMPLE_REPLICATES) / true.mean
        show(
            f"{name}: deaths averted, and their deviation",
            f"{ours.mean / true.mean - 1:+.2%} (standard error at most {error:.2%}), "
            f"{ours.sd / true.sd - 1:+.0%}",
        )
    figures = {
        "expected deaths averted": lambda plan: plan.tables["plan"]["deaths_averted"].sum(),
        "uniform equivalent": lambda plan: plan.uniform_equivalent_doses,
        "deaths averted in the end": lambda plan: plan.whole_epidemic.averted["deaths"],
    }
    for name, figure in figures.items():
        show(name, f"{figure(plans[0]) / figure(plans[1]) - 1:+.4%}")


def twin(region: Path, out: Path) -> None:
    """``simulate`` against the twin's quickest hour, without that of setting up its matrix."""
    simulated, draw = run_command("simulate", region, "--out", out, "--force"), Clocked()
    run_twin(vaxplan.load_region(region), Scenario(vaxplan.Parameters()), draw, hours=TWIN_HOURS)
    hour = float(np.diff(draw.times).min())
    show("the twin's hour, and the whole command", f"{hour:.1f} s; {simulated}")
    show("speed ratio", f"{HOURS * hour / simulated.seconds:.0f}")


def studies(region: Path, out: Path) -> None:
    """The studies without a disease."""
    _plan(region, out)
    show("heterogeneity", run_command("heterogeneity", region, "--out", out, "--force"))


def ages(region: Path, out: Path) -> None:
    """A plan for six age groups over the whole epidemic."""
    data = real_data()
    _plan(region, out, "--disease", data / "ages" / "reference.toml" if data else "covid-19")


def _plan(region: Path, out: Path, *flags: object) -> None:
    show("plan", run_command("plan", region, *flags, "--out", out, "--force"))
    for name, found in json.loads((out / "summary.json").read_text())["strategies"].items():
        show(name, f"{found['deaths_fall']['mean']:.2%} fewer deaths {found['details']}")


def main() -> None:
    """Run the parts that were asked for, or all."""
    scales = {products: 0.1, sample: 0.1, twin: 1, studies: 1, ages: 1}
    parts = {part.__name__: part for part in scales}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    with tempfile.TemporaryDirectory() as scratch:
        for part in map(parts.__getitem__, parser.parse_args().parts or parts):
            scale = scales[part]
            if not (region := Path(scratch, str(scale))).exists():
                made = run_command("synth", "nation", "--scale", scale, "--out", region)
                show(f"synth nation × {scale}", made)
            print(part.__doc__)
            part(region, Path(scratch, "result"))


if __name__ == "__main__":
    main()
