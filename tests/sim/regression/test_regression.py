"""The exported Verilog equals the fixed model."""

import numpy as np
import pytest
from ecgate.common.errors import FlowError
from ecgate.golden.config import Config
from ecgate.golden.designs import DESIGNS
from ecgate.golden.engines import FixedCore
from ecgate.golden.formats import encode_samples
from ecgate.golden.model import Model
from ecgate.golden.notes import Kind
from ecgate.golden.results import SHOCK, Results
from ecgate.hdl.blocks import NAMES
from ecgate.hdl.designs import make_core
from ecgate.records.opening.reader import read_lead
from ecgate.records.synthetic import synthesize
from ecgate.sim.bench import simulators
from ecgate.sim.engine import engine
from ecgate.sim.engine.engine import RtlCore
from ecgate.sim.regression import ports
from ecgate.sim.regression.agreement import Bounds, Comparison
from ecgate.sim.regression.stimuli import signals
from ecgate.sim.regression.subjects import arithmetic_subject, block_subject, core_subject
from ecgate.sim.regression.verify import cases, check

CONFIG, MODEL = Config(), Model.load()


def assert_equal(subject, signal, folder, config=CONFIG, simulator="verilator", corner_segments=2):
    verdict = check(subject, cases(subject, signal, config, MODEL, corner_segments), folder, simulator)
    assert verdict.mismatch == "" and verdict.cases >= 9 and verdict.words > 0


@pytest.mark.parametrize("name", NAMES)
def test_block(name, ecg, tmp_path):
    assert_equal(block_subject(name, CONFIG, MODEL), ecg[2000:4000], tmp_path)


@pytest.mark.parametrize(("design", "preset"), [("vf", "small"), ("vf", "fast"), ("rhythm", "small")])
def test_core(design, preset, ecg, tmp_path):
    assert_equal(subject := core_subject(design, CONFIG, MODEL, preset), ecg, tmp_path)
    assert ("program" in subject.dut.verilog) == (preset == "small")


def test_the_core_is_checked_with_notes_and_compressions(ecg):
    listed = cases(core_subject("rhythm", CONFIG, MODEL), ecg[:250], CONFIG, MODEL, 2)
    found = {case.name: Results.decode(np.concatenate(case.answers)) for case in listed}
    assert found["compressions told"].compression_rate.tolist() == [110, 110]
    assert Kind.compressions in {event.kind for event in found["compressions told"].events}
    assert len(found["compressions untold"].notes) and not len(found["recording"].notes)


def test_core_on_a_real_onset(data, tmp_path):
    signal = read_lead(data / "cudb" / "cu01")[205 * 250 : 225 * 250]
    assert_equal(core_subject("rhythm", CONFIG, MODEL), signal, tmp_path, corner_segments=1)


@pytest.mark.skipif("icarus" not in simulators(), reason="needs Icarus Verilog")
def test_core_under_icarus(ecg, tmp_path):
    config = Config(order=4, segment=32)
    assert_equal(core_subject("vf", config, MODEL), ecg[:64], tmp_path, config, "icarus", 1)


@pytest.mark.parametrize(
    ("design", "preset", "config"),
    [
        ("vf", "small", Config(order=4, segment=50, error_bits=12, reflection_bits=14)),
        ("vf", "small", Config(order=12, segment=250, error_bits=24, reflection_bits=22)),
        ("vf", "fast", Config(order=11, segment=64, error_bits=16, reflection_bits=16, iterations=3)),
        ("rhythm", "fast", Config(order=7, shape_samples=16)),
    ],
)
def test_other_sizes_equal_the_model_within_their_cycle_bound(design, preset, config):
    script = [("pvc", 20), ("vf", 15), ("asystole", 6), ("af", 40), ("vt", 10)]
    codes = np.concatenate(list(signals(synthesize(script).signal, config, 8).values()))
    rtl, fixed = RtlCore(DESIGNS[design], config, MODEL, preset), FixedCore(DESIGNS[design], config, MODEL)
    bound = make_core(design, preset, config, MODEL).latency_cycles
    for segment in codes.reshape(-1, 2 * config.segment):
        before = rtl.clocks
        assert rtl(segment).tolist() == fixed(segment).tolist()
        assert rtl.clocks - before <= bound


def test_the_engine_under_another_verilator(ecg, monkeypatch):
    monkeypatch.setattr(engine, "_KNOWN_VERILATOR", "none")
    monkeypatch.setattr(engine, "_library", engine._library.__wrapped__)
    given, codes = (DESIGNS["vf"], Config(order=4, segment=32), MODEL), encode_samples(ecg[:640])[0]
    assert RtlCore(*given)(codes).tolist() == FixedCore(*given)(codes).tolist()


def test_64_channels_each_equal_their_own_run(ecg, tmp_path):
    config = Config(channels=64, segment=40)
    subject = core_subject("vf", config, MODEL, "fast")
    listed = cases(subject, ecg[2800:3200], config, MODEL, 1)
    chosen = [case for case in listed if case.name in ("recording", "random stalls", "reset in mid-segment")]
    assert len({tuple(lead) for lead in np.reshape(chosen[0].answers[-1], (64, -1))}) > 32
    assert check(subject, chosen, tmp_path).mismatch == ""


@pytest.mark.parametrize("record", ["cudb/cu01", "cudb/cu30", "mitdb/207"])
def test_whole_recordings(ecgate, data, record):
    design = "vf" if record.startswith("mitdb") else "rhythm"
    done = ecgate("verify", "--whole", "--design", design, data / record)
    assert done.returncode == 0 and "equal" in done.stdout, done.stderr


def test_a_whole_recording_of_two_leads(ecgate, tmp_path):
    made = synthesize([("pvc", 14), ("vf", 10)])
    columns = np.column_stack([made.leads["II"], made.leads["V2"]])
    np.savetxt(path := tmp_path / "two.csv", columns, "%.4f", ",", header="II,V2", comments="")
    arguments = "verify", "--whole", path, "--fs", "250", "--units", "mV", "--leads", "II,V2"
    done, refused = ecgate(*arguments), ecgate(*arguments, "--design", "vf")
    assert done.returncode == 0 and "equal" in done.stdout, done.stderr
    assert refused.returncode == 2 and "one lead" in refused.stderr


@pytest.mark.parametrize("pipelined", [False, True])
def test_the_arithmetic(pipelined, ecg, tmp_path):
    assert_equal(arithmetic_subject(CONFIG, pipelined), ecg[:250], tmp_path, corner_segments=1)


def test_the_advice_comes_and_goes_whatever_the_recording():
    subject = core_subject("vf", CONFIG, MODEL)
    assert set(subject.dut.output) == {"result_valid", "result_ready", "result_data", "result_last", "shock"}
    eager = cases(subject, np.zeros(250), CONFIG, MODEL, 1)[-1]
    assert [bool(answer[0] & SHOCK) for answer in eager.answers] == [True, False]


def test_a_port_without_a_model_is_refused(monkeypatch):
    monkeypatch.delitem(ports.MODELS, "shock")
    with pytest.raises(FlowError, match="nothing checks the port 'shock'"):
        core_subject("vf", CONFIG, MODEL)


def test_words_too_narrow_for_the_poles_fail_unless_the_user_allows_it(ecg):
    narrow = Config(error_bits=10, reflection_bits=10)
    (comparison := Comparison(DESIGNS["vf"], narrow, MODEL))(encode_samples(ecg)[0])
    finding, within = comparison.judge(Bounds.of(narrow))
    assert not within and "of 20 (BELOW 50 %)" in finding
    assert comparison.judge(Bounds.of(narrow, decisions=50, poles=0))[1]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("x --whole --netlist --seconds 3 --start 100", "--netlist, --seconds, --start"),
        ("x --whole --start 0", "--start"),
        ("--netlist --simulator icarus", "--simulator"),
        ("--device --design vf --leads auto", "--design, --leads"),
        ("--lead II", "--lead"),
        ("--leads auto", "--leads"),
    ],
)
def test_an_option_without_effect_is_refused(ecgate, arguments, named):
    done = ecgate("verify", *arguments.split())
    assert done.returncode == 2 and done.stderr.startswith(f"ecgate: {named} would have no effect")
