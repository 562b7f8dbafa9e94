import numpy as np
import pytest
from numba import njit
from scipy import stats

from vaxplan.compiled.lanes import load, store
from vaxplan.epidemic.sampling import (
    EXACT_BELOW,
    binomial,
    binomial_given,
    normal,
    poisson,
    random_words,
    terms_of,
)

# Evenly spaced words stand for the whole uniform distribution, so no test here has sampling error.
WORDS = ((np.arange(2**16, dtype=np.uint64) << 16) + 2**15).astype(np.uint32).reshape(-1, 16)
TAILS = (WORDS + 0.5) / 2**32


@njit
def binomials(trials, chance, words):
    out = np.empty_like(trials)
    for row in range(len(words)):
        store(out, row, binomial(load(trials, row), load(chance, row), load(words, row)))
    return out


@njit
def poissons_and_normals(mean, words):
    counts, deviates = np.empty(words.shape, np.int32), np.empty_like(mean)
    for row in range(len(words)):
        store(counts, row, poisson(load(mean, row), load(words, row)))
        store(deviates, row, normal(load(words, row)))
    return counts, deviates


@njit
def philox(key, counter):
    out = np.empty((4, 16), np.uint32)
    words = random_words(key, load(counter, 0), counter[1, 0], counter[2, 0], counter[3, 0])
    for row in range(4):
        store(out, row, words[row])
    return out[:, 0]


def draw(trials, chance, words=WORDS):
    full = np.ones(words.shape)
    return binomials((trials * full).astype(np.int32), (chance * full).astype(np.float32), words)


def cdf_error(counts, distribution):
    values, frequency = np.unique(counts, return_counts=True)
    return np.abs(frequency.cumsum() / counts.size - distribution.cdf(values)).max()


@pytest.mark.parametrize(
    ("key", "counter", "expected"),
    [  # The known answers that the generator's authors publish with Random123.
        (0, [0] * 4, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        (2**64 - 1, [2**32 - 1] * 4, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
        (
            0x299F31D0_A4093822,
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
        ),
    ],
)
def test_generator_is_philox(key, counter, expected):
    lanes = np.repeat(np.array(counter, np.uint32)[:, None], 16, axis=1)
    assert philox(np.uint64(key), lanes).tolist() == expected


@pytest.mark.parametrize(
    ("trials", "chance"),
    [(1, 0.3), (5, 0.5), (20, 0.97), (31, 0.5), (1000, 0.0159), (10**9, 3e-9), (10**7, 1e-9)],
)
def test_small_binomials_are_exact(trials, chance):
    assert trials * min(chance, 1 - chance) < EXACT_BELOW
    assert cdf_error(draw(trials, chance), stats.binom(trials, chance)) <= 1 / WORDS.size


@pytest.mark.parametrize(
    ("trials", "chance"), [(33, 0.5), (70, 0.25), (1000, 0.017), (200, 0.9), (10**8, 0.01)]
)
def test_large_binomials_are_within_a_thousandth(trials, chance):
    counts, distribution = draw(trials, chance), stats.binom(trials, chance)
    assert cdf_error(counts, distribution) < 1e-3
    assert counts.mean() == pytest.approx(distribution.mean(), rel=1e-4)
    assert counts.std() == pytest.approx(distribution.std(), rel=2e-3)


@pytest.mark.parametrize("mean", [1e-3, 0.7, 15.9, 16.1, 300, 1e6])
def test_poisson_and_normal_match_scipy(mean):
    counts, deviates = poissons_and_normals(np.full(WORDS.shape, mean, np.float32), WORDS)
    assert cdf_error(counts, stats.poisson(mean)) <= (1 / WORDS.size if mean < 16 else 1e-3)
    np.testing.assert_allclose(deviates, stats.norm.isf(TAILS), atol=2e-6)


def test_rare_events_keep_their_chance():
    words = np.arange(1600, dtype=np.uint32).reshape(-1, 16)
    assert draw(100, 1e-9, words).sum() == round(1e-7 * 2**32)


@pytest.mark.parametrize("trials", [0, 1, 7, 40, 2_000_000_000])
def test_extreme_words_and_chances_stay_in_range(trials):
    words = np.array([[0, 1, 2**31 - 1, 2**31, 2**32 - 2, 2**32 - 1, 5, 6] * 2], np.uint32)
    assert (draw(trials, 0, words) == 0).all()
    assert (draw(trials, 1, words) == trials).all()
    for chance in (1e-9, 0.3, 0.5, 0.9):
        counts, distribution = draw(trials, chance, words), stats.binom(trials, chance)
        assert counts.min() >= distribution.ppf(1e-12)
        assert counts.max() <= distribution.isf(1e-12)


def test_counts_grow_with_luck_so_that_scenarios_pair():
    for trials, chance in [(10, 0.2), (10, 0.8), (500, 0.3)]:
        assert (np.diff(draw(trials, chance).ravel()) <= 0).all()
        assert (draw(trials + 1, chance) >= draw(trials, chance)).all()


def test_a_lane_ignores_its_neighbours():
    rng = np.random.default_rng(0)
    trials = (10 ** rng.uniform(0, 5, WORDS.shape)).astype(np.int32)
    chance = (rng.random(WORDS.shape) ** 4).astype(np.float32)
    order = rng.permutation(WORDS.size).reshape(WORDS.shape)
    shuffled = binomials(*(array.ravel()[order] for array in (trials, chance, WORDS)))
    assert (shuffled == binomials(trials, chance, WORDS).ravel()[order]).all()


@njit
def binomials_given(trials, chance, terms, words):
    out = np.empty_like(trials)
    for row in range(len(trials)):
        store(out, row, binomial_given(load(trials, row), chance, terms, load(words, row)))
    return out


@pytest.mark.parametrize("chance", [0, 1e-6, 0.22, 0.5, 0.83, 1])
def test_kept_terms_give_the_same_counts(chance):
    trials = np.random.default_rng(0).integers(0, 200, WORDS.shape, np.int32)
    found = binomials_given(trials, chance, terms_of(np.float32(chance)), WORDS)
    assert (found == binomials(trials, np.full(WORDS.shape, chance, np.float32), WORDS)).all()
