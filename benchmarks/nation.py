"""Yuan's national size: time and memory by scale, against the twin, and for whole studies.

At full size this takes about 30 minutes, 5 GB of disk, and 14 GB of memory for the twin.
"""

import json
import tempfile
import time
from pathlib import Path

import numpy as np

import vaxplan
from benchmarks.measure import run_command, show
from vaxplan.epidemic.scenario import Scenario
from vaxplan.epidemic.twin import run_twin

SCALES = (0.01, 0.1, 1)
TWIN_HOURS = 3


class Clocked:
    """A generator that notes the time of each Poisson draw, of which the twin makes one an hour."""

    def __init__(self) -> None:
        self._generator, self.times = np.random.default_rng(0), []
        self.binomial = self._generator.binomial

    def poisson(self, mean: np.ndarray) -> np.ndarray:
        """Draw, and note the time."""
        self.times.append(time.perf_counter())
        return self._generator.poisson(mean)


def twin_seconds_an_hour(folder: Path) -> float:
    """The twin's time for one hour of 25 replicates, without that of setting up its matrix."""
    draw = Clocked()
    run_twin(vaxplan.load_region(folder), Scenario(vaxplan.Parameters()), draw, hours=TWIN_HOURS)
    return float(np.diff(draw.times).min())


def main() -> None:
    """Print the figures."""
    with tempfile.TemporaryDirectory() as scratch:
        out, region = Path(scratch, "result"), Path(scratch, "region")

        def summary() -> dict:
            return json.loads((out / "summary.json").read_text())

        for scale in SCALES:
            made = run_command("synth", "nation", "--scale", scale, "--out", region, "--force")
            show(f"nation × {scale}: synth", made)
            simulated = run_command("simulate", region, "--out", out, "--force")
            step = summary()["model"]["step_hours"]
            show(f"nation × {scale}: simulate ({step}-hour windows)", simulated)
        hour = twin_seconds_an_hour(region)
        twin = 30 * 24 * hour
        show("nation: the twin, one hour and 30 days", f"{hour:.1f} s, {twin / 3600:.1f} h")
        show("nation: speed ratio of the whole simulate command", f"{twin / simulated.seconds:.0f}")
        show("nation: plan", run_command("plan", region, "--out", out, "--force"))
        for name in ("uniform", "surrogate", "optimal"):
            found = summary()["strategies"][name]
            show(
                f"nation: {name}",
                f"{found['deaths_fall']['mean']:.2%} fewer deaths {found['details']}",
            )
        show("nation: heterogeneity", run_command("heterogeneity", region, "--out", out, "--force"))


if __name__ == "__main__":
    main()
