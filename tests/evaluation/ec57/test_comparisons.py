"""Small cases, counted by the rules of bxb, rxr and epicmp. The test period is from 1000 to 9000."""

from ecgate.evaluation.ec57 import beats, episodes, runs
from ecgate.evaluation.ec57.marks import Mark, Period

PERIOD = Period(1000, 9000, 15)


def row(symbols, start=1100, step=100):
    return [Mark(start + n * step, symbol) for n, symbol in enumerate(symbols) if symbol != " "]


def rhythms(**at):
    return sorted(Mark(sample, "+", f"({name}") for name, samples in at.items() for sample in samples)


def test_the_window_is_rounded_to_samples():
    assert [Period.of(fs, 0) for fs in (128, 250, 360)] == [
        (38_400, 0, 19),
        (75_000, 0, 38),
        (108_000, 0, 54),
    ]


def test_beats_by_class():
    counts = beats.count(row("NVVF/AjN FQ"), row("NVNVVSN VSS", 1115), PERIOD)
    assert +counts == {
        "QRS TP": 9, "QRS FN": 1, "QRS FP": 1, "V TP": 1, "V FN": 1, "V FP": 1, "S TP": 1, "S FN": 1, "S FP": 1,
    }  # fmt: skip
    assert +beats.count(row("N"), row("N", 1116), PERIOD) == {"QRS FN": 1, "QRS FP": 1}


def test_a_pair_across_the_start_counts_if_the_reference_is_inside():
    assert +beats.count(row("NNN", 905), row("NNN", 895), PERIOD) == {"QRS TP": 2}
    assert +beats.count(row("NNN", 895), row("NNN", 905), PERIOD) == {"QRS TP": 1}


def test_true_vf_excuses_detections_but_false_vf_misses_beats():
    assert +beats.count(row("N[  ]N"), row("N VV N"), PERIOD) == {"QRS TP": 2}
    assert +beats.count(row("N NN N"), row("N[NN]N"), PERIOD) == {"QRS TP": 2, "QRS FN": 2}


def test_a_run_is_met_by_one_as_long_within_its_window():
    counts = runs.count(row("NVFNVVVVNVVVVVVN"), row("NVVVNVVNNVVVVVNN"), PERIOD)
    assert counts == {
        "V couplets TPs": 1, "V short runs FN": 1, "V long runs FN": 1,
        "V couplets TPp": 1, "V short runs FP": 1, "V short runs TPp": 1,
    }  # fmt: skip


def test_fibrillation_is_a_long_run():
    assert runs.count(row("NVVVVVVVN"), row("N[     ]N"), PERIOD) == {
        "V long runs TPs": 1,
        "V long runs TPp": 1,
    }
    in_af = sorted(row("NNNN") + rhythms(AFIB=[1150], N=[1350]))
    assert runs.count(in_af, row("NSSN"), PERIOD) == {"S long runs FN": 1, "S couplets TPp": 1}


def test_episodes_match_by_any_overlap_within_the_period():
    theirs = rhythms(AFIB=[100, 800, 3000], N=[200, 1500], AFL=[3500])
    counts = episodes.count(theirs, rhythms(AFIB=[1400, 3500], N=[2000]), PERIOD)
    assert counts == {
        "AF TPs": 1, "AF FN": 1, "AF TPp": 1, "AF FP": 1, "AF reference": 1000, "AF test": 6100, "AF overlap": 100,
    }  # fmt: skip


def test_vf_is_known_only_by_brackets():
    assert +episodes.count(row("[ ]"), rhythms(VF=[1100]), PERIOD) == {"VF FN": 1, "VF reference": 200}
