import polars as pl
import pytest

QUICK = ("--days", 5, "--replicates", 3)


@pytest.fixture
def city(cli):
    cli.summary("synth", "city", "--areas", 60, "--out", "city")
    return "city"


def means(measure):
    return pl.read_csv("swept/sweep.csv").filter(measure=measure)["mean"].to_list()


def test_a_sweep_takes_the_studys_own_flags(cli, city):
    flags = (*QUICK, "--doses", "2%", "--preset", "yuan-2022", "--seed", 4)
    over = ("--over", "immunity-days=30,never", "--over", "efficacy=0.9")
    summary = cli.summary("sweep", "simulate", city, *over, *flags, "--out", "swept")
    alone = cli.summary("simulate", city, *flags, "--immunity-days", "inf", "--efficacy", 0.9)
    assert summary["over"] == {"immunity_days": ["30", "never"], "efficacy": [0.9]}
    assert means("cases")[1] == alone["cases"]["mean"]


def test_a_sweep_reaches_presets_and_options_in_groups(cli, city):
    over = (
        "--over",
        "doses=300",
        "--over",
        "floor=0%,0.1%",
        "--over",
        "preset=yuan-2021,yuan-2022",
    )
    only = ("--over", "strategy=most-exposed")
    cli.summary("sweep", "plan", city, *over, *only, *QUICK, "--out", "swept")
    assert means("strategies.most-exposed.doses") == [300] * 4
    assert len(set(means("strategies.most-exposed.cases"))) == 4


def test_a_sweep_over_mix_needs_no_region(cli):
    over = ("--over", "mix=0,1", "--over", "areas=200", "--preset", "yuan-synthetic")
    cli.summary("sweep", "heterogeneity", *over, *QUICK, "--out", "swept")
    clustered, centralized = means("homophily")
    assert clustered > 0.9 > centralized


@pytest.mark.parametrize(
    ("over", "message"),
    [
        ((), "Name an option"),
        (("efficacy",), "Write --over like"),
        (("efficacy=0.5,,1",), "Write --over like"),
        (("efficacy=0.5", "efficacy=1"), "twice"),
        (("efficacy=high",), "efficacy must be a number"),
        (("efficacy=nan",), "efficacy must be a number"),
        (("doses=5,000",), "Write 5000"),
        (("trade-off=maybe",), "true or false"),
        (("money=much",), "money"),
        (("seed=1.5",), "seed must be a whole number"),
        (("region=x",), "Unknown option to sweep"),
    ],
)
def test_bad_values_get_one_message(cli, city, over, message):
    flags = [word for values in over for word in ("--over", values)]
    assert message in cli.error("sweep", "plan", city, *flags)
