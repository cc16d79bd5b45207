"""The kernels against SciPy and NumPy, and the fixed engine against the float one."""

import numpy as np
import pytest
from ecgate.golden.config import INPUT_HZ, Config
from ecgate.golden.designs import DESIGNS
from ecgate.golden.engines import fixed_engine, float_engine, run, run_fixed, run_float
from ecgate.golden.formats import SAMPLE
from ecgate.golden.kernel import ONE, sent, sink, source
from ecgate.golden.model import Model
from ecgate.golden.results import CONVERGED
from ecgate.golden.rhythm import blocks
from ecgate.golden.rhythm.beats import envelope, hamming, trace
from ecgate.golden.rhythm.fuzzy import inference as fuzzy
from ecgate.golden.rhythm.fuzzy import rules
from ecgate.golden.rhythm.fuzzy.inputs import RuleInputs
from ecgate.golden.rhythm.settings import RhythmSettings
from ecgate.records.synthetic import synthesize
from scipy import signal

MODEL, CONFIG = Model.load(), Config()
STORY = synthesize([("pvc", 20), ("af", 40), ("vt", 10, 130), ("asystole", 6), ("sinus", 14)]).signal


def test_trace_and_envelope_equal_scipy(plain_records):
    s, c, _ = plain_records
    steps = np.diff(SAMPLE.quantise(STORY[: 2 * envelope.LENGTH - 1]))
    steps[:16] = 0  # the trace ignores its first samples
    for n, step in enumerate(steps.tolist()):
        trace.extend(s.lead.trace, c, step, 0)
        if n % 2:
            envelope.extend(s.lead.envelope, s.lead.trace)
    smooth = signal.lfilter(trace.SMOOTHING, [1, -np.exp(-2 * np.pi * trace.HIGHPASS_HZ / INPUT_HZ)], steps)
    smooth, kept = np.r_[np.zeros(trace.WAIT), smooth[: -trace.WAIT]], slice(trace.WAIT, len(steps))
    curve = np.zeros(2 * envelope.CURVE_STEP + 1)
    curve[:: envelope.CURVE_STEP] = -1, 2, -1
    rate = 2.0**-envelope.SHIFT
    wanted = signal.lfilter([rate**2], np.poly([1 - rate] * 2), abs(signal.lfilter(curve, 1, smooth))[1::2])
    assert s.lead.trace.samples[1:][kept] == pytest.approx(smooth[kept], abs=0.002 * trace.MILLIVOLT)
    assert s.lead.envelope.values[1:] == pytest.approx(wanted, abs=0.001 * trace.MILLIVOLT)


def test_the_network_gives_cosines_and_the_nearest_reference_wins(plain_records):
    excerpts = np.random.default_rng(0).integers(
        -trace.MILLIVOLT, trace.MILLIVOLT, (hamming.LEARNED, blocks.EXCERPT)
    )
    places = (
        blocks.EXCERPT_CENTRE - hamming.LEAD_IN + hamming.spacing(CONFIG) * np.arange(CONFIG.shape_samples)
    )
    cosines = np.corrcoef(excerpts[:, places] - excerpts[:, places - hamming.EMPHASIS_LAG] / 2)

    def answer(learner, excerpt):
        o = sink(16)
        blocks.hamming_network(*plain_records, source(np.r_[learner, excerpt]), o)
        return sent(o)

    for reference, excerpt in enumerate(excerpts):
        answer(reference, excerpt)
    for reference, excerpt in enumerate(excerpts):
        winner, *found = answer(-1, excerpt // 3 + 5000)
        assert winner == reference
        assert np.array(found[: hamming.LEARNED]) / 2**14 == pytest.approx(cosines[reference], abs=0.005)


def test_inference_equals_its_float_model(plain_records):
    settings = RhythmSettings()
    _, c, t = plain_records
    inputs = np.random.default_rng(0).uniform(0, 1.3, (20, rules.INPUTS))
    scores = fuzzy.degrees(inputs, rules.RULES) @ (
        settings.qrs_weights + settings.beat_weights + settings.af_weights
    )
    for row, score in zip(inputs, scores, strict=True):
        assert fuzzy.infer(
            c, t, (row * ONE).astype(int).tolist(), 0, rules.RULE_COUNT
        ) / fuzzy.LOG_ODDS == pytest.approx(score, abs=0.02)


def test_the_rules_number_their_inputs_as_the_blocks_hold_them():
    parts = [member.part for member in RuleInputs.members().values() if member.part]
    names = [name.upper() for part in parts for name in part.members()]
    assert [getattr(rules, name) for name in names] == list(range(rules.INPUTS))


def test_the_ends_of_every_ramp_are_hundredths_that_fit_a_byte():
    ends = 100 * np.array([(rule.false_at, rule.true_at) for rule in rules.RULES])
    assert ends == pytest.approx(ends.round().clip(0, 255)) and np.abs(np.diff(ends)).max() < 128


@pytest.mark.parametrize("name", ["default", "rules"])
def test_fixed_is_close_to_float(name):
    fixed, unrounded = (run(STORY, Model.load(name), CONFIG) for run in (run_fixed, run_float))
    assert fixed.beat_time == pytest.approx(unrounded.beat_time, abs=0.005)
    assert fixed.beat_ventricular.tolist() == unrounded.beat_ventricular.tolist()
    assert np.count_nonzero(fixed.beat_class != unrounded.beat_class) <= 1
    assert np.count_nonzero((fixed.status ^ unrounded.status) & ~CONVERGED) <= 2


def test_both_engines_take_two_leads_and_the_word_for_compressions():
    leads, told = np.column_stack([STORY, -0.7 * STORY])[:5000], np.repeat([0, 120, -1], [8, 6, 6])
    fixed, unrounded = (run(leads, Model.load("rules"), CONFIG, None, told) for run in (run_fixed, run_float))
    assert unrounded.compression_rate.tolist() == told.clip(0).tolist()
    assert fixed.events == unrounded.events != [] and fixed.alarm.tolist() == unrounded.alarm.tolist()


@pytest.mark.parametrize("engine", [fixed_engine, float_engine])
@pytest.mark.parametrize("leads", [1, 2])
def test_the_result_does_not_depend_on_how_the_input_is_cut(engine, leads):
    millivolts, config = STORY.copy(), Config(leads=leads)
    millivolts[2400:2600], millivolts[4400:5800], millivolts[7240:7600] = np.nan, 0.1, 3.0
    if leads > 1:
        millivolts = np.column_stack([millivolts, -0.7 * STORY])
    whole, cut = (
        run(engine(DESIGNS["rhythm"], config, MODEL), np.array_split(millivolts, parts), config)
        for parts in (1, 37)
    )
    for name in "status", "heart_rate", "beat_time", "beat_ventricular", "notes":
        assert getattr(whole, name).tolist() == getattr(cut, name).tolist()


@pytest.mark.parametrize("hold", [1, 5, 26, 60])
def test_full_scale_input_gives_few_beats_in_rising_order(hold):
    levels = np.random.default_rng(hold).choice([-511.9, 511.9, 0.0, np.nan], 60 * INPUT_HZ // hold)
    results = run_fixed(np.repeat(levels, hold), MODEL, CONFIG)
    assert np.all(np.diff(results.beat_time) > 1 / 12)
