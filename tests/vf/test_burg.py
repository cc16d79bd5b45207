import numpy as np
import pytest
from ecgate.golden.blocks import burg_model
from ecgate.golden.config import Config
from ecgate.golden.model import Model
from ecgate.golden.vf import burg, filters, tracker
from ecgate.hdl.verilog import convert
from ecgate.hdl.vf.burg import Burg
from ecgate.sim.bench import simulators
from ecgate.sim.regression.corners import corner_words
from ecgate.sim.regression.netlist import synthesise
from ecgate.sim.regression.streams import Dut, Run, play
from ecgate.sim.regression.subjects import block_subject
from statsmodels.regression.linear_model import burg as statsmodels_burg


@pytest.fixture(scope="module")
def segments(ecg):
    return filters.FloatFilters()(ecg).reshape(-1, 125)


@pytest.mark.parametrize("order", [4, 8, 12])
def test_float_equals_statsmodels(segments, order):
    for segment, polynomial in zip(segments, tracker.polynomial(burg.fit(segments, order)), strict=True):
        assert -polynomial[1:] == pytest.approx(
            statsmodels_burg(segment, order, demean=False)[0], rel=1e-4, abs=1e-5
        )


def test_fixed_is_close_to_float(segments):
    config = Config()
    scaled = config.error.quantise(0.9 * segments / np.abs(segments).max(1, keepdims=True))
    assert config.reflection.real(burg_model(scaled, config)) == pytest.approx(
        burg.fit(segments, 8), abs=0.01
    )


def test_silence_has_no_model():
    assert not burg.fit(np.zeros(125), 8).any()
    assert not np.any(burg_model(np.zeros(125, int), Config()))


@pytest.mark.parametrize(
    ("preset", "config"),
    [
        ("small", Config(order=12, segment=250, error_bits=24, reflection_bits=24)),
        ("small", Config(order=4, segment=32, error_bits=10, reflection_bits=22)),
        ("fast", Config(order=5, segment=64, error_bits=20, reflection_bits=12)),
    ],
)
def test_rtl_equals_model_at_the_limits_of_its_words(preset, config):
    words, n = corner_words("burg", config), config.segment
    subject, expected = (
        block_subject("burg", config, Model.load(), preset),
        np.ravel(burg_model(words, config)),
    )
    items, bound = words[:, None].tolist(), len(words) // n * subject.cycles
    runs = [Run(items, len(expected), bound), Run(items, len(expected), 40 * bound, stalls=0.3)]
    for output in play(subject.dut, runs):
        assert np.ravel(output.words).tolist() == expected.tolist()


@pytest.mark.skipif("icarus" not in simulators(), reason="needs Icarus Verilog")
@pytest.mark.parametrize("bits", [16, 17])
def test_the_ice40_netlist_equals_the_model_with_and_without_logic_beside_the_dsp(bits):
    config = Config(order=4, segment=32, error_bits=bits, reflection_bits=16)
    words = np.random.default_rng(0).integers(-config.error.one, config.error.one, config.segment)
    netlist = synthesise(convert(Burg(config), "ecgate_netlist"))
    run = Run(words[:, None].tolist(), config.order, 1000)
    (output,) = play(Dut(netlist, "ecgate_netlist"), [run], "icarus")
    assert (
        "SB_MAC16 #" in netlist and np.ravel(output.words).tolist() == burg_model(words, config)[0].tolist()
    )
