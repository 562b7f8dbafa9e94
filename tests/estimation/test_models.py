import numpy as np
import polars as pl
import pytest
from scipy.special import expit, logit

from vaxplan.estimation.baselines import fit_constant, fit_linear, fit_logistic
from vaxplan.estimation.methods import fit_methods
from vaxplan.estimation.network import Network, initial_weights
from vaxplan.estimation.parents import Parents
from vaxplan.estimation.training import Training

PARENTS = 120
EVERY = np.arange(PARENTS)


def training(uptake, *, changed=None):
    """Parents whose rates are the exact means of ``uptake(features)``."""
    rng = np.random.default_rng(0)
    of_area = rng.permutation(np.repeat(EVERY, 5))
    features = rng.normal(size=(PARENTS, 3))[of_area] * 0.7 + rng.normal(size=(600, 3)) * 0.7
    residents = rng.uniform(100, 5000, 600)
    rates = np.bincount(of_area, uptake(features) * residents) / np.bincount(of_area, residents)
    if changed is not None:
        rates[changed] = 1
    return Training(features, Parents(pl.Series(EVERY.astype(str)), rates, of_area, residents))


def curve(features):
    return expit(0.4 + features @ [1.0, -0.5, 0])


def test_the_constant_is_the_weighted_mean_rate():
    known = training(curve)
    mean = np.average(curve(known.features), weights=known.parents.residents)
    assert fit_constant(known, EVERY).predict(known.features) == pytest.approx(mean)


def test_linear_regression_recovers_a_plane_from_parents_means():
    model = fit_linear(training(lambda features: 0.5 + features @ [0.05, -0.02, 0]), EVERY)
    assert [model.intercept, *model.coefficients] == pytest.approx([0.5, 0.05, -0.02, 0], abs=1e-4)


def test_logistic_regression_recovers_the_areas_curve_not_the_flatter_one_of_the_means():
    known, true = training(curve), np.array([0.4, 1, -0.5, 0])
    design = np.column_stack([np.ones(PARENTS), known.parent_features])
    of_means = np.linalg.lstsq(design, logit(known.parents.rates))[0]
    model = fit_logistic(known, EVERY)
    error = np.linalg.norm([model.intercept, *model.coefficients] - true)
    assert error < np.linalg.norm(of_means - true) / 3


def test_the_penalty_flattens_a_fit_to_noise():
    noise = np.random.default_rng(1).uniform(0.3, 0.7, 600)
    known = training(lambda _: noise)
    design = np.column_stack([np.ones(PARENTS), known.parent_features])
    free = np.linalg.lstsq(design, known.parents.rates)[0][1:]
    assert np.linalg.norm(fit_linear(known, EVERY).coefficients) < np.linalg.norm(free) / 2


def test_no_method_sees_the_rate_that_it_is_scored_on():
    pytest.importorskip("optax")
    predictions = []
    for known in (training(curve), training(curve, changed=7)):
        fits = fit_methods(known, asked="auto", members=5, seed=0)
        predictions.append(np.array([known.parents.rates + fit.errors for fit in fits.values()]))
    before, after = predictions
    assert len(before) == 5
    assert after[:, 7] == pytest.approx(before[:, 7], abs=1e-12)
    assert (np.abs(after - before).max(axis=1) > 1e-4).all()


def test_dropout_draws_scatter_around_the_prediction():
    rng = np.random.default_rng(0)
    network, features = Network(initial_weights(rng, 3, log_odds=0), 0), rng.normal(size=(20, 3))
    draws = np.array([network.sample(features, rng) for _ in range(200)])
    assert (draws.std(axis=0) > 0).all()
    assert (np.abs(draws.mean(axis=0) - network.predict(features)) < draws.std(axis=0)).all()


def test_areas_are_sampled_in_proportion_to_their_residents():
    inference = pytest.importorskip("vaxplan.estimation.inference")
    parents, repeats = training(curve).parents, 400
    chosen = np.tile(EVERY, (repeats, 1))
    areas = inference.sample_areas(parents, chosen, np.random.default_rng(0))
    assert (parents.of_area[areas] == chosen[..., None]).all()
    slots = areas.shape[-1]
    found = np.bincount(areas.ravel(), minlength=600) / (repeats * slots)
    # Even spacing gives an area one of two neighbouring counts, so their sd is at most 1/2.
    tolerance = 5 * 0.5 / slots / np.sqrt(repeats)
    expected = parents.residents / parents.population[parents.of_area]
    assert found == pytest.approx(expected, abs=tolerance)


def test_training_stops_early_where_there_is_only_noise_to_learn():
    inference = pytest.importorskip("vaxplan.estimation.inference")
    noise = np.random.default_rng(1).uniform(0.3, 0.7, 600)
    steps = [
        inference.train_network(training(lambda _: noise), EVERY, np.random.default_rng(k)).steps
        for k in range(3)
    ]
    assert np.median(steps) <= 500
