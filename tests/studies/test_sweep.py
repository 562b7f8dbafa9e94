import numpy as np
import pytest

import vaxplan
from vaxplan import InputError, Parameters, heterogeneity, simulate, sweep

QUICK = Parameters(days=8, replicates=4)


@pytest.fixture(scope="module")
def city():
    return vaxplan.synth("city", areas=60)


def test_each_row_is_what_the_study_gives_alone(city, tmp_path):
    over = {"efficacy": np.array([0.5, 1]), "immunity_days": [90, None], "doses": ["1%", 500]}
    result = sweep(simulate, city, over=over, parameters=QUICK, seed=3)
    cases = result.tables["sweep"].filter(measure="cases")
    alone = simulate(city, parameters=QUICK.replace(efficacy=0.5), doses=500, seed=3)
    point = {"efficacy": 0.5, "immunity_days": "never", "doses": "500"}
    assert cases.height == 8
    assert cases.filter(**point).to_dicts() == [
        point | {"measure": "cases"} | alone.summary["cases"]
    ]
    assert result.tables["answers"].filter(**point)["answer"].item() == alone.answer
    unswept = result.summary["provenance"]["parameters"]
    assert unswept["days"] == 8
    assert "efficacy" not in unswept
    result.save(tmp_path / "sweep")
    assert vaxplan.Result.load(tmp_path / "sweep").tables["sweep"].equals(result.tables["sweep"])


def test_r0_displaces_a_place_rate_and_plain_numbers_have_no_interval(city):
    result = sweep(simulate, city, over={"r0": [1, 2]}, parameters=QUICK.replace(place_rate=9))
    rows = result.tables["sweep"].filter(measure="model.r0")
    assert rows["mean"].to_list() == pytest.approx([1, 2])
    assert rows["low"].to_list() == [None, None]


def test_plans_follow_doses_and_cap(city):
    over = {"doses": [100, 200], "cap": ["5%", "50%"]}
    result = sweep(vaxplan.plan, city, over=over, parameters=QUICK, strategies=["most-exposed"])
    given = result.tables["sweep"].filter(measure="strategies.most-exposed.doses")
    assert given["mean"].to_list() == [100, 100, 200, 200]
    assert "strategies.uniform.cases_averted" in result.summary["measures"]


def test_hubs_matter_more_and_clusters_less_as_the_mix_rises():
    parameters = vaxplan.load_settings(preset="yuan-synthetic").parameters
    over = {"mix": [0, 0.5, 1], "areas": [1000]}
    table = sweep(heterogeneity, over=over, parameters=parameters, backbone="none").tables["sweep"]
    for name in ("reverse", "exchange"):
        rows = table.filter(measure=f"scenarios.{name}.ratio")
        assert (rows["high"][:-1] < rows["low"][1:]).all(), name


def test_a_study_with_a_preset_of_its_own_starts_from_it(city):
    def equity(region, *, parameters, seed):
        return simulate(region, parameters=parameters.replace(replicates=2), seed=seed)

    result = sweep(equity, city, over={"vaccination_day": [40]})
    assert result.summary["provenance"]["parameters"]["days"] == 63


def test_measures_choose_what_is_shown_and_a_wrong_one_keeps_the_runs(city):
    result = sweep(
        simulate, city, over={"days": [3, 6]}, measures=["de*", "cost"], parameters=QUICK
    )
    assert list(result.overview[0].columns) == ["days", "deaths"]
    assert "deaths: from" in result.answer
    assert any("'cost'" in text for text in result.notes)
    assert "cases" in result.tables["sweep"]["measure"]


def test_a_measure_that_some_runs_lack_has_no_row_for_them(city):
    result = sweep(heterogeneity, city, over={"initial": [0, 0.01]}, parameters=QUICK)
    assert result.tables["sweep"].filter(measure="scenarios.order.ratio")["initial"].item() == 0.01
    assert result.overview[0].rows[0] == ["0", "–", "–", "–", "–"]


@pytest.mark.parametrize(
    ("over", "message"),
    [
        ({}, "Name an option"),
        ({"eficacy": [1]}, "Did you mean 'efficacy'"),
        ({"efficacy": []}, "list of values"),
        ({"efficacy": 0.5}, "list of values"),
        ({"doses": "1%"}, "list of values"),
        ({"efficacy": [1, 1.0]}, "repeat"),
        ({"efficacy": [0.5, 70]}, "at most 1"),
        ({"doses": ["1%", "many"]}, "doses must be"),
        ({"mix": [0, 1]}, "Leave out the region"),
        ({"r0": [2], "place_rate": [1]}, "not both"),
        ({"days": range(1, 100), "r0": range(1, 100)}, "9,801 runs"),
    ],
)
def test_bad_sweeps_are_refused_before_any_run(city, over, message):
    def study(region, *, parameters, seed, doses=None):
        pytest.fail("The study ran.")

    with pytest.raises(InputError, match=message):
        sweep(study, city, over=over)


def test_an_error_in_a_run_names_its_point(city):
    with pytest.raises(InputError, match=r"With r0 0\.1: .*at home alone"):
        sweep(simulate, city, over={"r0": [2, 0.1]}, parameters=QUICK)
    with pytest.raises(InputError, match="Give a region"):
        sweep(simulate, over={"r0": [2]})
