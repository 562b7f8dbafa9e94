from pathlib import Path

from vaxplan import Result


def test_a_packed_city_gives_the_same_results(cli):
    cli.summary("synth", "city", "--areas", 40, "--out", "city")
    packed = cli.summary("pack", "city", "--out", "packed")
    assert packed["bytes"] == Path("packed/region.vaxpack").stat().st_size
    assert packed["provenance"]["command"] == "vaxplan pack city"
    assert Result.load("packed").summary == packed
    summaries = [
        cli.summary("simulate", region, "--doses", "1%", "--out", f"from-{number}")
        for number, region in enumerate(["city", "packed", "packed/region.vaxpack"])
    ]
    for summary in summaries:
        del summary["provenance"]
    assert summaries[0] == summaries[1] == summaries[2]
    assert Path("from-0/by_area.csv").read_bytes() == Path("from-2/by_area.csv").read_bytes()
    assert cli("check", "packed").exit_code == 0


def test_a_packed_region_is_replaced_only_by_force_and_then_wholly(cli):
    assert cli.summary("synth", "nation", "--scale", 0.001, "--out", "out")["areas"] == 215
    assert {path.name for path in Path("out").iterdir()} == {"region.vaxpack", "summary.json"}
    assert "already holds results" in cli.error("synth", "city", "--out", "out")
    assert "region.vaxpack is an input" in cli.error("simulate", "out", "--out", "out", "--force")
    cli.summary("synth", "city", "--areas", 10, "--out", "out", "--force")
    assert not Path("out/region.vaxpack").exists()


def test_a_bad_row_is_named_and_nothing_is_left(cli):
    Path("region").mkdir()
    Path("region/areas.csv").write_text("area,population\na,10\n")
    Path("region/visits.csv").write_text("area,place,visits\na,p,1\na,q,many\n")
    assert "visits.csv, row 3, column 'visits'" in cli.error("pack", "region", "--out", "packed")
    assert [path.name for path in Path().iterdir()] == ["region"]
