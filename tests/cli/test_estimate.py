from pathlib import Path

import polars as pl
import pytest

from vaxplan.region.storage import load_region


def test_a_table_is_estimated_and_scored(cli):
    Path("areas.csv").write_text("area,population,parent\n01,100,7\n02,300,7\n")
    Path("rates.csv").write_text("county,jabbed\n007,45%\n")
    Path("truth.csv").write_text("area,vaccinated\n1,0.15\n2,0.55\n")
    given = ("areas.csv", "--rates", "rates.csv", "--rate-column", "jabbed", "--truth", "truth.csv")
    summary = cli.summary("estimate", *given, "--out", "out")
    assert summary["mae"] == {"parent": pytest.approx(0.15)}
    estimates = pl.read_csv("out/estimates.csv", infer_schema=False)
    assert estimates.columns[:4] == ["area", "vaccinated", "low", "high"]
    assert estimates["area"].to_list() == ["01", "02"]
    assert "parent (used)" in cli("estimate", *given).stdout


def test_a_region_is_copied_with_its_new_uptake(cli):
    cli.summary("synth", "city", "--areas", 60, "--out", "city")
    parents = load_region("city").areas.select(pl.col("parent").unique(), vaccinated=0.25)
    parents.write_csv("rates.csv")
    cli.summary("estimate", "city", "--rates", "rates.csv", "--draws", 4, "--out", "copy")
    copy = load_region("copy")
    assert copy.vaccinated == pytest.approx(0.25)
    assert copy.uptake_draws.shape == (4, 60)


def test_a_bad_rate_is_named_and_nothing_is_written(cli):
    Path("areas.csv").write_text("area,population,parent\na,100,x\nb,300,y\n")
    Path("rates.csv").write_text("parent,vaccinated\nx,0.4\ny,half\n")
    message = cli.error("estimate", "areas.csv", "--rates", "rates.csv", "--out", "out")
    assert "rates.csv, row 3, column 'vaccinated'" in message
    assert not Path("out").exists()
