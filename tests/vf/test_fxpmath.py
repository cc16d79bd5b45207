"""The fixed model is what fxpmath says. Here every operation is fxpmath's, in the formats that are declared."""

import numpy as np
from ecgate.golden.config import Config
from ecgate.golden.designs import DESIGNS
from ecgate.golden.engines import FixedCore
from ecgate.golden.formats import HZ, QUOTIENT, RADIUS, SCORE, WORD, Format, encode_samples
from ecgate.golden.model import Model
from ecgate.golden.results import CONVERGED
from ecgate.golden.vf import poles, tracker
from ecgate.golden.vf.core import VfConstants
from ecgate.golden.vf.settings import CODEWORDS
from fxpmath import Fxp, truediv


def number(code, form=WORD):
    return Fxp(code, True, form.bits, form.fraction, rounding=form.rounding, overflow=form.overflow, raw=True)


def to(form, value):
    """Rounded, and saturated or wrapped, as the format says."""
    return Fxp(value, True, form.bits, form.fraction, rounding=form.rounding, overflow=form.overflow)


def word(value):
    return to(WORD, value)


def mul(a, b):
    """In two halves, since fxpmath rounds through floats, which hold 53 bits."""
    high = to(Format(16, 8, "floor"), b)
    low = to(Format(17, 24), b - high)
    return word(a * high + to(Format(40, 32, "floor"), a * low))


def divide(a, b):
    return word(truediv(a, b, out_like=QUOTIENT.fxp(0)) if ZERO <= a < b else to(QUOTIENT, 1))


def clamp(x, limit):
    return word(max(-limit, min(x, limit)))


ZERO, ONE, HALF = word(0), word(1), word(0.5)


def burg(samples, config, c):
    gain = mul(divide(number(int(c.faintest_peak)), np.max(abs(samples))), number(int(c.faintest_gain)))
    forward = backward = number(mul(samples, gain).val, config.error)
    term = Format(config.error_bits + 1, config.error.fraction)
    ratio = Format(config.reflection_bits, config.reflection.fraction, "floor")
    for _ in range(config.order):
        f, b = forward[1:], backward[:-1]
        cross = (f * b).sum()
        k = truediv(cross + cross, (f * f + b * b).sum(), out_like=ratio.fxp(0))
        forward, backward = to(config.error, f - to(term, k * b)), to(config.error, b - to(term, k * f))
        yield word(k)


def divided(coefficients, r, s):
    quotient = [ZERO, ZERO]
    for each in coefficients:
        quotient.append(word(each + mul(quotient[-1], r) + mul(quotient[-2], s)))
    return quotient[2:]


def newton(coefficients, r, s):
    b = divided(coefficients, r, s)
    words = [*b[-2:], *divided(b[:-1], r, s)[-3:]]
    size = word(abs(words[2]) + abs(words[3]) + abs(words[4]))
    gain = word(1 / 16 if size > 4 else 1 if size > 1 / 4 else 16 if size > 1 / 64 else 127)
    b2, b1, c3, c2, c1 = (mul(each, gain) for each in words)
    determinant = word(mul(c2, c2) - mul(c1, c3))
    along = word(mul(b1, c3) - mul(b2, c2)), word(mul(b2, c1) - mul(b1, c2))
    denominator = max(abs(determinant), word(abs(along[0]) + abs(along[1])))
    return [divide(abs(each), denominator) * (-1 if (each < 0) != (determinant < 0) else 1) for each in along]


def track(reflections, factors, seeds, c):
    a = [number(int(c.leading))]
    for k in reflections:
        a = [word(own - mul(k, other)) for own, other in zip([*a, ZERO], [ZERO, *a[::-1]], strict=True)]
    a += [ZERO] * (len(a) % 2 == 0)
    found = attempts = 0
    for _ in range(c.iteration_budget):
        (r, s), (step_r, step_s) = factors[found], newton(a, *factors[found])
        r = clamp(r + step_r, word(2))
        factors[found] = r, word(max(-ONE, min(s + step_s, ONE - abs(r))))
        attempts += 1
        if abs(step_r) + abs(step_s) < number(tracker.TOLERANCE):
            a, found, attempts = divided(a[:-2], *factors[found]), found + 1, 0
            if len(a) == 3:
                to_monic = word(truediv(-ONE, a[0]))
                factors[found] = clamp(mul(a[1], to_monic), word(2)), clamp(mul(a[2], to_monic), ONE)
                return True
        elif attempts == tracker.PATIENCE:
            seeds[found] = Fxp(seeds[found] + number(tracker.SEED_STEP), False, 25, 24, overflow="wrap")
            factors[found], attempts = (mul(word(seeds[found] - ONE), word(1.5)), number(tracker.SEED_S)), 0
    return False


def square_root(x):
    root = min(word((ONE + x) * HALF), word(word(1 / 32) + x * 8))
    for _ in range(poles.HERON_STEPS):
        step = mul(word(root - divide(x, root)), HALF)
        root = word(root - step)
        if step < number(poles.SMALL_STEP):
            break
    return root


def roots(r, s, c):
    """Frequency and radius of each. A frequency is a word whose last bit is that of `HZ`."""
    centre, nyquist = mul(r, HALF), number(poles.NYQUIST)
    discriminant = word(s + mul(centre, centre))
    offset = square_root(min(abs(discriminant), ONE))
    if discriminant >= 0:
        return [(ZERO if x >= 0 else nyquist, abs(x)) for x in (centre + offset, centre - offset)]
    shorter, longer = sorted([abs(centre), offset])
    slope = divide(shorter, longer)
    square, arctangent, secant = mul(slope, slope), ZERO, ZERO
    for first, second in zip(c.arctangent[::-1].tolist(), c.secant[::-1].tolist(), strict=True):
        arctangent = word(number(first) + mul(arctangent, square))
        secant = word(number(second) + mul(secant, square))
    hz = mul(arctangent, slope)
    hz = mul(nyquist, HALF) - hz if offset > abs(centre) else hz
    return [(word(nyquist - hz if centre < 0 else hz), mul(secant, longer))]


def margin(features, planes):
    planes = number(np.reshape(planes, (2 * CODEWORDS, -1)).astype(np.int64), SCORE)
    terms = to(Format(WORD.bits, SCORE.fraction, "floor"), planes[:, 1:] * features)
    heights = planes[:, 0] + terms.sum(axis=1)
    return to(SCORE, np.max(heights[:CODEWORDS]) - np.max(heights[CODEWORDS:]))


def test_whole_segments_give_the_fixed_engines_words(ecg):
    config, default, c = Config(), Model.load(), VfConstants.of(Config())
    bare = default.vf.replace(
        gates=None, threshold=0.0, hysteresis=0.0, evidence_s=0.0
    )  # its score is the margin
    core = FixedCore(DESIGNS["vf"], config, default.replace(vf=bare))
    factors, seeds = [(ZERO, ZERO)] * config.factors, [ZERO] * config.factors
    for start in (250, 3500):  # sinus rhythm from cold, then VF from its roots
        status, score, *pole_words, _ = core(
            encode_samples(ecg[start : start + 2 * config.segment])[0]
        ).tolist()
        samples = number(core.state.samples[: config.segment].astype(np.int64))
        assert track(list(burg(samples, config, c)), factors, seeds, c) == bool(status & CONVERGED)
        kept = np.column_stack([core.state.factor_r, core.state.factor_s])[: config.factors]
        assert [[int(each.val) for each in factor] for factor in factors] == kept.tolist()

        ranked = sorted((pole for each in factors for pole in roots(*each, c)), key=lambda pole: -pole[1])
        radius_format = Format(RADIUS.bits, RADIUS.fraction, "floor")
        fields = [(number(hz.val, HZ), to(radius_format, min(radius, ONE))) for hz, radius in ranked[:2]]
        assert [int(field.val) for pole in fields for field in pole] == pole_words
        assert int(margin(number(core.state.averages.astype(np.int64)), core.table.planes).val) == score
