"""Run every benchmark, or those named: ``python -m benchmarks [NAME...]``."""

import pkgutil
import subprocess
import sys

import benchmarks
from benchmarks.measure import hardware

found = {module.name for module in pkgutil.iter_modules(benchmarks.__path__)}
names = sorted(found - {"__main__", "measure"}, key=lambda name: (name == "nation", name))
if unknown := set(sys.argv[1:]) - set(names):
    sys.exit(f"Unknown benchmark {', '.join(sorted(unknown))}. Choose from: {', '.join(names)}.")

print(hardware())
failed = []
for name in sys.argv[1:] or names:
    print(f"\n{name}", flush=True)
    # A process each, so that none inherits another's memory or threads.
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode:
        failed.append(name)
if failed:
    sys.exit(f"Failed: {', '.join(failed)}")
