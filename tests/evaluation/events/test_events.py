"""Events against a made-up reference."""

from dataclasses import replace

import numpy as np
from ecgate.evaluation.events.evaluation import outcomes
from ecgate.evaluation.events.reference import Reference
from ecgate.evaluation.rhythm.cases import Case, Rhythms
from ecgate.golden.notes import Event, Kind, Priority
from ecgate.golden.rhythm.settings import RhythmSettings

BLANK = Case.unmarked("mitdb/1", np.zeros(300 * 250), "")


def scored(case, *events):
    raised = [Event(kind, Priority.low, *times) for kind, *times in events]
    return {each.kind: each for each in outcomes(case, "", raised, Reference.of(case, RhythmSettings()))}


def test_af_is_found_late_or_falsely_and_flutter_excuses_it():
    names = np.array(["", "(N", "(AFIB", "(N", "(AFIB", "(AFL", "(N", "(AFIB"])
    case = replace(BLANK, rhythms=Rhythms(np.array([-np.inf, 0, 10, 60, 100, 105, 150, 260]), names))
    af = scored(
        case, (Kind.AF, 12, 28, 30), (Kind.AF, 40, 55, 70), (Kind.AF, 110, 125, 140), (Kind.AF, 160, 175, 190)
    )
    assert (af[Kind.AF].overlapping, af[Kind.AF].delays, af[Kind.AF].false) == ([2, 0], [18], 1)
    assert scored(case, (Kind.AF, 270, 285, None))[Kind.AF].delays == [25]


def test_a_reference_that_cannot_tell_calls_nothing_false():
    found = scored(BLANK, (Kind.AF, 1, 2, 3), (Kind.VF, 1, 2, 3))
    assert (found[Kind.AF].raised, found[Kind.AF].false, found[Kind.VF].false) == (1, None, 1)


def test_the_beats_give_rates_pauses_runs_and_patterns():
    beats = np.r_[np.arange(100.0), np.arange(100, 160, 0.5), np.arange(163.5, 300)]
    symbols = np.where(np.isin(beats, [10, 12, 14, 30, 33, 36, 50, 51, 52, 120, 120.5, 121]), "V", "N")
    found = Reference.of(replace(BLANK, beats=beats, symbols=symbols), RhythmSettings()).episodes
    assert {kind.name: own.tolist() for kind, own in found.items() if len(own)} == {
        "VT": [[120, 121]], "pause": [[159.5, 163.5]], "asystole": [[159.5, 163.5]], "tachycardia": [[102, 156]],
        "bradycardia": [[163, 166]], "bigeminy": [[10, 14]], "trigeminy": [[30, 36]],
    }  # fmt: skip


def test_a_gap_full_of_artefacts_is_no_pause():
    beats = np.r_[np.arange(100.0), np.arange(110, 300)]
    case = replace(BLANK, beats=beats, symbols=np.full(len(beats), "N"), artefacts=np.arange(101.0, 108))
    assert not any(map(len, Reference.of(case, RhythmSettings()).episodes.values()))
