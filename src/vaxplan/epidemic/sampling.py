"""Random counts in SIMD lanes, by inversion from a counter-based generator.

Each count is a monotone function of one 32-bit word, and each word is a function of what is being
decided. Two scenarios that use the same word therefore share their luck. A lane's count never
depends on the other lanes.
"""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from vaxplan.compiled.lanes import (
    Lanes,
    any_lane,
    convert,
    full_like,
    maximum,
    minimum,
    multiply_high,
    reinterpret,
    sqrt,
    where,
)

EXACT_BELOW = 16.0
"""Counts with a smaller mean come from their exact distribution, others from a corrected normal."""

_FAR_TAIL = 1e-4
_ALL_ONES = 0xFFFFFFFF
_LN2 = math.log(2)
_ROOT_HALF_BITS = int(np.float32(math.sqrt(0.5)).view(np.int32))


@register_jitable
def random_words(key: int, replicates: Lanes, cell: Any, hour: int, decision: int) -> Any:
    """Four random words per lane from Philox4x32-10 (Salmon et al. 2011)."""
    a, b = replicates, full_like(replicates, cell)
    c, d = full_like(replicates, hour), full_like(replicates, decision)
    low, high = np.uint32(key), np.uint32(np.uint64(key) >> np.uint64(32))
    for _ in range(10):
        a, b, c, d = (
            multiply_high(c, 0xCD9E8D57) ^ b ^ low,
            c * 0xCD9E8D57,
            multiply_high(a, 0xD2511F53) ^ d ^ high,
            a * 0xD2511F53,
        )
        low, high = np.uint32(low + 0x9E3779B9), np.uint32(high + 0xBB67AE85)
    return a, b, c, d


@register_jitable
def binomial(trials: Lanes, chance: Any, word: Lanes) -> Lanes:
    """Binomial counts. ``chance`` is a scalar or has lanes; a smaller word gives a larger count."""
    if _are_all_zero(trials, chance, word):
        return full_like(trials, 0)
    p = full_like(convert(trials, np.float32), 0) + chance
    return _binomial(trials, p, terms_of(p), word)


@register_jitable
def binomial_given(trials: Lanes, chance: float, terms: tuple[Any, Any], word: Lanes) -> Lanes:
    """The same counts, for a chance that is used so often that its :func:`terms_of` are kept."""
    if _are_all_zero(trials, chance, word):
        return full_like(trials, 0)
    return _binomial(trials, chance, terms, word)


@register_jitable
def terms_of(chance: Any) -> tuple[Any, Any]:
    """The odds of the rarer outcome and the log of the other's chance, in single precision."""
    p = minimum(chance, 1 - chance)
    return p / (1 - p), _log_ratio(p / (p - 2))


@register_jitable
def _are_all_zero(trials: Lanes, chance: Any, word: Lanes) -> bool:
    """A quick test that may say no: the chance of a count above 0 is at most the mean."""
    return not any_lane(_tail(word) <= convert(trials, np.float32) * chance)


@register_jitable
def _binomial(trials: Lanes, chance: Any, terms: tuple[Any, Any], word: Lanes) -> Lanes:
    n = convert(trials, np.float32)
    p = full_like(n, 0) + chance
    mirrored = p > 0.5
    p, word = where(mirrored, 1 - p, p), where(mirrored, word ^ _ALL_ONES, word)
    mean, count = n * p, full_like(n, 0)
    exact = mean < EXACT_BELOW
    if any_lane(exact):
        odds, log_miss = terms
        count = _search(_tail(word), where(exact, n * log_miss, 0), n * odds, odds)
    if any_lane(mean >= EXACT_BELOW):
        count = where(exact, count, _corrected_normal(word, maximum(mean, EXACT_BELOW), p))
    drawn = minimum(convert(count, np.int32), trials)
    return where(mirrored, trials - drawn, drawn)


@register_jitable
def poisson(mean: Lanes, word: Lanes) -> Lanes:
    """Poisson counts, which stop a little short of the largest 32-bit integer."""
    exact, none = mean < EXACT_BELOW, full_like(mean, 0)
    count = _search(_tail(word), where(exact, 0 - mean, 0), mean, none)
    if any_lane(mean >= EXACT_BELOW):
        count = where(exact, count, _corrected_normal(word, maximum(mean, EXACT_BELOW), none))
    return convert(minimum(count, 2.1e9), np.int32)


@register_jitable
def normal(word: Lanes) -> Lanes:
    """The normal deviate with this upper tail, by Odeh and Evans's (1974) rational function."""
    upper = word < 0x80000000
    s = sqrt(-2 * _log(_tail(where(upper, word, word ^ _ALL_ONES))))
    top = (((4.53642210148e-5 * s + 0.0204231210245) * s + 0.342242088547) * s + 1) * s
    bottom = (((3.8560700634e-3 * s + 0.10353775285) * s + 0.531103462366) * s + 0.588581570495) * s
    z = s - (top + 0.322232431088) / (bottom + 0.099348462606)
    return where(upper, z, 0 - z)


@register_jitable
def _tail(word: Lanes) -> Lanes:
    """A uniform in (0, 1], read as an upper tail so that rare events keep all 32 bits."""
    return (convert(word, np.float32) + 0.5) * 2.0**-32


@register_jitable(error_model="numpy")
def _search(tail: Lanes, log_none: Lanes, first: Lanes, fall: Any) -> Lanes:
    """Invert the distribution with ``P(k + 1) / P(k) = (first − fall · k) / (k + 1)``."""
    mass, beyond = _exp_and_complement(log_none)
    count, growth, k = full_like(tail, 0), first, np.float32(1)
    is_far = any_lane(tail < _FAR_TAIL)
    while any_lane(tail < beyond):
        count = where(tail < beyond, count + 1, count)
        mass *= growth
        beyond -= mass
        growth = (first - fall * k) * (np.float32(1) / (k + np.float32(1)))
        k += np.float32(1)
        if is_far:  # There ``beyond`` is mostly rounding error, and a geometric series bounds it.
            beyond = where((tail >= _FAR_TAIL) | (tail * (1 - growth) < mass * growth), beyond, 0)
    return count


@register_jitable
def _corrected_normal(word: Lanes, mean: Lanes, p: Lanes) -> Lanes:
    """A binomial quantile plus a half, to third order (Cornish-Fisher). ``p = 0`` is Poisson."""
    z, pq = normal(word), p * (1 - p)
    sd, square = sqrt(mean * (1 - p)), z * z
    skew = (1 - 2 * p) * (square - 1) * (1 / 6)
    kurtosis = z * (14 * pq - 2 - (1 + 2 * pq) * square) / (72 * sd)
    return maximum(mean + (sd * z + skew + kurtosis + 0.5), 0)


@register_jitable
def _log_ratio(s: Lanes) -> Lanes:
    """``log((1 + s) / (1 − s))`` for ``|s| ≤ 1/3``, to single precision."""
    a = s * s
    b = a * a
    series = (2 + a * (2 / 3)) + b * (
        (2 / 5 + a * (2 / 7)) + b * (2 / 9 + a * (2 / 11) + b * (2 / 13))
    )
    return s * series


@register_jitable
def _log(x: Lanes) -> Lanes:
    """The logarithm of ``x`` in (0, 1], from its exponent and a mantissa near 1."""
    shifted = reinterpret(x, np.int32) + (0x3F800000 - _ROOT_HALF_BITS)
    mantissa = reinterpret((shifted & 0x007FFFFF) + _ROOT_HALF_BITS, np.float32)
    exponent = convert((shifted >> 23) - 127, np.float32)
    return exponent * _LN2 + _log_ratio((mantissa - 1) / (mantissa + 1))


@register_jitable
def _exp_and_complement(x: Lanes) -> tuple[Lanes, Lanes]:
    """``exp(x)`` and ``1 − exp(x)`` for ``x`` in [−80, 0], both to single precision."""
    halvings = convert(0.5 - x * (1 / _LN2), np.int32)
    r = x + convert(halvings, np.float32) * _LN2
    a = r * r
    rest = r + a * (
        (1 / 2 + r * (1 / 6)) + a * ((1 / 24 + r * (1 / 120)) + a * (1 / 720 + r * (1 / 5040)))
    )
    scale = reinterpret((127 - halvings) << 23, np.float32)
    return scale + scale * rest, (1 - scale) - scale * rest
