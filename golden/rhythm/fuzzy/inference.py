"""Fuzzy inference of the Sugeno kind: each rule holds to a degree, and the score sums weight times degree."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...config import Config
from ...formats import Floats, Format, Integers
from ...kernel import ONE, divide, kernel, mul
from ...storage import Constants, Table, array
from .rules import RULES, Rule

#: A rule's word in the table holds its weight, then whether it narrows another rule, then its input.
WEIGHT = Format(9, 4)
#: A rule can name any of this many inputs.
INPUT_PLACES = 32
_NARROWS, _INPUT_MASK, _WEIGHT_SHIFT = 1 << 6, INPUT_PLACES - 1, 7
_WEIGHT_MASK = -1 << _WEIGHT_SHIFT
#: A score of one in log odds.
LOG_ODDS = WEIGHT.one << _WEIGHT_SHIFT

#: The ends of a ramp are hundredths, so that both fit one spare word of the table.
_HUNDREDTH = ONE // 100


class FuzzyConstants(Constants):
    #: `false_at` in the low byte, and above it how much higher `true_at` is.
    rule_ramps: list[int] = array(len(RULES))

    @staticmethod
    def derive(config: Config) -> dict[str, Any]:
        ends = [(round(100 * rule.false_at), round(100 * rule.true_at)) for rule in RULES]
        return {"rule_ramps": [start + (stop - start << 8) for start, stop in ends]}


class FuzzyTable(Table):
    rule_words: list[int] = array(len(RULES))


def rule_words(rules: Sequence[Rule], weights: Sequence[float]) -> Integers:
    wiring = np.array([rule.input | (_NARROWS if rule.narrows else 0) for rule in rules], np.int64)
    return WEIGHT.quantise(weights) << _WEIGHT_SHIFT | wiring


@kernel
def infer(c: FuzzyConstants, t: FuzzyTable, inputs: list[int], first: int, stop: int) -> int:
    """The score of a range of rules, in units of `LOG_ODDS`."""
    score, broad = 0, 0
    for rule in range(first, stop):
        word, ramp = t.rule_words[rule], c.rule_ramps[rule]
        rise, span = inputs[word & _INPUT_MASK] - (ramp & 0xFF) * _HUNDREDTH, (ramp >> 8) * _HUNDREDTH
        if span < 0:
            rise, span = -rise, -span
        degree = divide(max(rise, 0), span)
        if word & _NARROWS == 0:
            broad = degree
        score += mul(min(degree, broad), word & _WEIGHT_MASK)
    return score


def degrees(inputs: Floats, rules: Sequence[Rule]) -> Floats:
    """The float model of `infer`: for each row of `inputs`, the degree of each rule from 0 to 1."""
    found, broad = np.ones((len(inputs), len(rules))), 1.0
    for n, rule in enumerate(rules):
        if rule.true_at != rule.false_at:
            ramp = (inputs[:, rule.input] - rule.false_at) / (rule.true_at - rule.false_at)
            found[:, n] = np.clip(ramp, 0, broad if rule.narrows else 1)
        broad = broad if rule.narrows else found[:, n]
    return found
