"""Run every benchmark, or those named: ``python -m benchmarks [NAME...]``."""

import importlib
import logging
import pkgutil
import sys

import benchmarks
from benchmarks.measure import hardware

names = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
names = sorted(set(names) - {"__main__", "measure"}, key=lambda name: (name == "nation", name))
if unknown := set(sys.argv[1:]) - set(names):
    sys.exit(f"Unknown benchmark {', '.join(sorted(unknown))}. Choose from: {', '.join(names)}.")

logging.disable()
print(hardware())
for name in sys.argv[1:] or names:
    benchmark = importlib.import_module(f"benchmarks.{name}")
    print(f"\n{name}: {benchmark.__doc__.splitlines()[0]}", flush=True)
    benchmark.main()
