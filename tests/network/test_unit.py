"""The network unit: NumPy against the kernel, the kernel against fxpmath, and the RTL against the kernel."""

import json

import numpy as np
import pytest
from ecgate.api import Config, InputError, Model, make_block, make_core
from ecgate.golden.designs import DESIGNS
from ecgate.golden.engines import FixedCore
from ecgate.golden.formats import encode_samples
from ecgate.golden.network import image, layout, reference
from ecgate.golden.network.layout import ACTIVATION, BIAS, INTERFACES, WEIGHT
from ecgate.golden.network.settings import Layer, pack
from ecgate.golden.network.unit import block_model
from ecgate.sim.engine.engine import RtlCore
from ecgate.sim.regression import network
from ecgate.sim.regression.streams import Run, play
from ecgate.sim.regression.subjects import network_subject
from ecgate.sim.regression.verify import cases, check
from fxpmath import Fxp

MODEL, CONFIG = Model.load(), Config()


@pytest.fixture(scope="module")
def words(ecg):
    return network.stimulus(encode_samples(ecg)[0], CONFIG, MODEL)


def runs(words, number):
    """The waves and the features that one network gets."""
    interface = list(INTERFACES.values())[number]
    rows = words.reshape(-1, network.PACKET)[:, 1 + number * (1 + layout.BEAT.words) :][:, : interface.words]
    waves, features = np.split(ACTIVATION.real(rows), [-interface.feature_count], axis=1)
    return waves.reshape(-1, interface.samples, interface.channels), features


@pytest.mark.parametrize("number, name", list(enumerate(INTERFACES)))
def test_the_kernel_is_the_numpy_model_but_for_rounding(words, number, name):
    wanted = reference.forward(getattr(MODEL.networks, name), *runs(words, number))
    wanted = wanted.clip(*ACTIVATION.real([-ACTIVATION.largest - 1, ACTIVATION.largest]))
    fixed = ACTIVATION.real(block_model(words, MODEL.networks)[number::2])
    assert fixed == pytest.approx(wanted, abs=0.1) and np.ptp(wanted) > 4


def test_the_kernel_is_what_fxpmath_says():
    networks, words = network.unusual(), network.corners()
    for wave, features, wanted in zip(*runs(words, 0), block_model(words, networks)[::2], strict=True):
        x = wave
        for layer in networks.beat:
            weights, biases = layer.real
            starts = range(0, len(x) - layer.kernel + 1, layer.stride)
            windows = [x[start : start + layer.kernel].ravel() for start in starts]
            if layer.kind == "dense":
                windows = [np.concatenate([x.ravel(), *[features] * layer.features])]
            sums = ACTIVATION.fxp(np.array(windows)).dot(WEIGHT.fxp(weights.T)) + BIAS.fxp(biases)
            x = Fxp(sums, like=ACTIVATION.fxp(0)).get_val()
            x = np.maximum(x, 0) if layer.relu else x
        assert x[0].tolist() == ACTIVATION.real(wanted).tolist()


def test_the_rtl_equals_the_kernel_in_the_clocks_that_it_states(ecg, words, tmp_path):
    subject = network_subject(CONFIG, MODEL)
    listed = cases(subject, ecg[-750:], CONFIG, MODEL, 1)
    assert "other networks" in [case.name for case in listed]
    assert not check(subject, listed, tmp_path).mismatch
    count = sum(len(each.outputs) for each in INTERFACES.values())
    (output,) = play(subject.dut, [Run(words[: network.PACKET, None].tolist(), count, 10**5)])
    assert 0 <= subject.cycles + subject.reset_cycles - output.clocks < 8


def test_the_core_takes_other_networks_through_its_table_port(ecg):
    codes, other = encode_samples(ecg[:1500])[0], MODEL.replace(networks=network.unusual())
    shipped, fixed, rtl = (
        core(DESIGNS["rhythm"], CONFIG, model)(codes).tolist()
        for core, model in ((FixedCore, MODEL), (FixedCore, other), (RtlCore, other))
    )
    assert rtl == fixed != shipped


def test_only_a_model_with_networks_builds_the_unit():
    rules = Model.load("rules")
    assert rules.networks is None and (rules.vf, rules.rhythm) == (MODEL.vf, MODEL.rhythm)
    assert "to_networks" in make_core("rhythm").program.outputs
    assert (
        "to_networks"
        not in make_core("rhythm", model=rules).program.outputs + make_core("vf").program.outputs
    )
    with pytest.raises(InputError, match="has no networks"):
        make_block("network", model=rules)


@pytest.mark.parametrize(
    "change, reason",
    [
        ({"weights": "AAAA"}, "has 3 bytes"),
        ({"weights": "not base 64!"}, "not base 64"),
        ({"outputs": 7}, "odd number"),
        ({"kernel": 200}, "longer than its input"),
        ({"features": True}, "only a dense layer"),
        ({"kind": "lstm"}, "kind"),
    ],
)
def test_a_wrong_layer_is_refused_by_name(tmp_path, change, reason):
    content = json.loads(MODEL.save(tmp_path / "m.json").read_text())
    content["networks"]["beat"][0] |= change
    (tmp_path / "m.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=reason):
        Model.load(tmp_path / "m.json")


def test_a_layer_that_outgrows_the_working_memory_is_refused():
    wide = Layer(kind="convolution", outputs=20, kernel=2, stride=2, weights=pack(np.zeros((20, 5))))
    narrow = Layer(kind="convolution", outputs=2, kernel=3, stride=3, weights=pack(np.zeros((2, 61))))
    last = Layer(kind="dense", outputs=8, weights=pack(np.zeros((8, 29))))
    with pytest.raises(InputError, match="layer 0 of the 'beat' network does not fit"):
        image.image(MODEL.networks.replace(beat=(wide, narrow, last)))
