"""Fuzzy inference, and the inputs that the rules judge. `fuzzy/rules.py` says what each one means."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..fuzzy.rules import Rule


class Timing(NamedTuple):
    """What the detector measures of a candidate."""

    height: float
    rival: float
    contrast: float
    interval: float
    phase: float
    gap: float
    next: float
    width: float


class Likeness(NamedTuple):
    """What the Hamming network does."""

    familiar: float
    normal: float
    p_wave: float
    wide_shape: float


class Standing(NamedTuple):
    """A beat beside the normal ones."""

    timing: float = 0.0
    swing: float = 0.0
    distance: float = 0.0
    scatter: float = 0.0
    unusual: float = 0.0
    p_against_usual: float = 0.0
    kin_phase: float = 0.0
    kin_width: float = 0.0
    wider: float = 0.0
    kin_share: float = 0.0


class AfMeans(NamedTuple):
    """Over recent intervals between normal beats."""

    novelty: float = 0.0
    lengthening: float = 0.0
    lurch: float = 0.0
    atrial: float = 0.0
    orderly: float = 0.0
    period: float = 0.0


#: The name of each `Rule.input`.
_NAMES = Timing._fields + Likeness._fields + Standing._fields + AfMeans._fields


class RuleSet:
    """Call it with the groups of inputs that its rules judge. It gives their log odds."""

    def __init__(self, rules: Sequence[Rule], weights: Sequence[float]) -> None:
        self._rules = list(zip(rules, weights, strict=True))

    def __call__(self, *groups: Timing | Likeness | Standing | AfMeans) -> float:
        inputs = {name: value for group in groups for name, value in zip(group._fields, group, strict=True)}
        log_odds, broad = 0.0, 1.0
        for rule, weight in self._rules:
            degree = _degree(rule, inputs)
            if not rule.narrows:
                broad = degree
            log_odds += weight * min(degree, broad)
        return log_odds


def _degree(rule: Rule, inputs: Mapping[str, float]) -> float:
    if rule.true_at == rule.false_at:
        return 1.0
    ramp = (inputs[_NAMES[rule.input]] - rule.false_at) / (rule.true_at - rule.false_at)
    return max(0.0, min(ramp, 1.0))
