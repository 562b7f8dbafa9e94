"""laser-measles' compartmental model, on a sparse matrix in place of its own dense one."""

import json
import sys
import time
from types import SimpleNamespace

import numpy as np
import polars as pl
from laser.measles.compartmental import CompartmentalModel, CompartmentalParams
from laser.measles.compartmental.components import InfectionParams, InfectionProcess
from laser.measles.components import create_component
from scipy import sparse

given = np.load(sys.argv[1])
people = given["people"]
flows = sparse.csr_array((given["shares"], given["ends"], given["starts"]), (len(people),) * 2)
patches = pl.DataFrame({"pop": people}).with_columns(
    id=pl.int_range(pl.len()).cast(pl.String), lat=0.0, lon=0.0, mcv1=0.0
)
latent, infectious = float(given["latent_days"]), float(given["infectious_days"])
seconds, cases = [], []
for seed in range(int(given["runs"])):
    options = CompartmentalParams(num_ticks=int(given["days"]), seed=seed, show_progress=False)
    model = CompartmentalModel(patches, options)
    infection = InfectionParams(
        beta=float(given["r0"]) * -np.expm1(-1 / infectious),
        exp_mu=latent,
        inf_mu=infectious,
        mixer=SimpleNamespace(mixing_matrix=flows),
    )
    model.components = [create_component(InfectionProcess, infection)]
    states = model.patches.states
    states.R[:], states.E[:] = given["immune"], given["exposed"]
    states.S[:] = susceptible = people - given["immune"] - given["exposed"]
    start = time.perf_counter()
    model.run()
    seconds.append(time.perf_counter() - start)
    cases.append(int(susceptible.sum() - states.S.sum()))
print(json.dumps([np.median(seconds), np.mean(cases)]))
