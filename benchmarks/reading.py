"""The tolerant reader against Polars' own, and imports the size of a state's and a city's files."""

import gzip
import json
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.measure import hardware, run_command, show, timed
from vaxplan.tables.reader import read_batches, read_table

ROWS = 1_500_000


def _blocks(rng: np.random.Generator, count: int, *, counties: int, digits: int) -> pl.Series:
    """Census codes in some counties of 300 tracts, each with 3 block groups of 20 blocks."""
    county = 55_001 + 2 * rng.integers(counties, size=count)
    tract = county * 10**6 + 100 * rng.integers(1, 301, size=count)
    block = tract * 10**4 + 1000 * rng.integers(1, 4, size=count) + rng.integers(20, size=count)
    return pl.Series(block).cast(pl.String).str.slice(0, digits)


def _save(frame: pl.DataFrame, path: Path, *, copies: int = 1) -> Path:
    rows = gzip.compress(frame.write_csv(include_header=False).encode(), compresslevel=1)
    path.write_bytes(gzip.compress(frame.clear().write_csv().encode()) + rows * copies)
    return path


def _areas(codes: pl.Series, path: Path) -> Path:
    return _save(pl.DataFrame({"geoid": codes.unique().sort(), "population": 1200}), path)


def _lodes(folder: Path, rng: np.random.Generator) -> None:
    homes, jobs = (_blocks(rng, ROWS, counties=5, digits=15) for _ in range(2))
    frame = pl.DataFrame({"w_geocode": jobs, "h_geocode": homes, "S000": rng.integers(1, 9, ROWS)})
    path = _save(frame, folder / "od.csv.gz")
    areas = _areas(homes.str.slice(0, 11), folder / "tracts.csv.gz")
    for copies in (2, 20):
        _save(frame, path, copies=copies)
        usage = run_command(
            *("import", "--flows", path, "--areas", areas, "--within", 55001),
            *("--out", folder / "region", "--force"),
        )
        show(f"one county's tracts from {copies * ROWS:,} LODES rows", usage)
    _save(frame, path)
    ours = timed(lambda: read_table(path, name="flows"), repeats=5)[0]
    theirs = timed(lambda: pl.read_csv(path, infer_schema=False), repeats=5)[0]
    show(f"{ROWS:,} rows of gzipped CSV", f"{ours:.2f} s, {ours / theirs:.1f} times Polars' own")


def _patterns(
    folder: Path, rng: np.random.Generator, places: int = 10_000, homes: int = 20
) -> None:
    groups = _blocks(rng, places * homes, counties=1, digits=12)
    daytime = np.tile((np.arange(24) >= 8) & (np.arange(24) < 20), 7)
    arrivals = rng.poisson(rng.lognormal(-1, 1, (places, 1)) * daytime)
    frame = pl.DataFrame(
        {
            "placekey": [f"place-{i}" for i in range(places)],
            "date_range_start": "2020-03-02T00:00:00-06:00",
            "raw_visitor_counts": 5 * homes,
            "median_dwell": rng.integers(5, 120, places),
            "visits_by_each_hour": list(map(json.dumps, arrivals.tolist())),
            "visitor_home_cbgs": [
                json.dumps(dict.fromkeys(row, 4))
                for row in groups.reshape((places, homes)).to_list()
            ],
        }
    )
    files = ("--flows", _save(frame, folder / "patterns.csv.gz"))
    files += ("--areas", _areas(groups, folder / "groups.csv.gz"))
    for label, options in {"as a mean day": ("--mean",), "by hour": ()}.items():
        out = folder / label
        usage = run_command("import", *files, *options, "--out", out)
        stored = next(out.glob("visits.*"))
        rows = sum(map(len, read_batches(stored, name="visits")))
        size = f"{rows:,} visits in {stored.stat().st_size / 1e6:.0f} MB"
        show(f"a week of {places:,} places {label}", f"{usage}; {size}")


def main() -> None:
    """Measure and print."""
    print(f"Reading and importing ({hardware()})")
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        _patterns(Path(folder), rng)
        _lodes(Path(folder), rng)


if __name__ == "__main__":
    main()
