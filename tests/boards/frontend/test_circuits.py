import numpy as np
import pytest
from ecgate.boards.frontend import benches, tones
from ecgate.boards.frontend.af_alarm import AfAlarm
from ecgate.boards.frontend.netlist import E12, E96, spice_number, standard
from ecgate.boards.frontend.spice import simulate
from ecgate.boards.frontend.twelve_lead import TwelveLead
from ecgate.common.errors import FlowError, InputError


def test_standard_values():
    assert [standard(value, E96) for value in (5000, 54_505, 9.95e5)] == [4990, 54_900, 1e6]
    assert standard(4.6e-11, E12) == 4.7e-11
    assert [spice_number(value) for value in (1e6, 1e-6, 4.7e-11, 4990)] == ["1Meg", "1u", "47p", "4.99k"]


@pytest.mark.parametrize("values", [{"gain": 0}, {"threshold_mv": 3}, {"gian": 1}])
def test_bad_parameters(values):
    with pytest.raises(InputError):
        AfAlarm(**values)


def test_each_electrode_reaches_its_leads(ngspice):
    design = TwelveLead()
    commands = [
        f"alter vecg_{electrode} ac=1\nac lin 1 3 3\nalter vecg_{electrode} ac=0"
        for electrode in design.electrodes
    ]
    outputs = [f"out_{lead}" for lead in design.leads]
    gains = [[run[out][0].real for out in outputs] for run in simulate(design.netlist(), commands, outputs)]
    expected = np.zeros((9, 8))
    expected[:3, :2], expected[:3, 2:], expected[3:, 2:] = [[-1, -1], [1, 0], [0, 1]], -1 / 3, np.eye(6)
    assert gains == pytest.approx(1000 * expected, abs=5)


def test_parameters_reach_the_circuit(ngspice):
    design = TwelveLead(gain=330, lowpass_hz=40, servo_hz=0.2, supply_v=5)
    waves = benches.response(design)
    assert waves["out_ii"].max() == pytest.approx(330, rel=0.02)
    assert benches.corners(waves["sweep"], waves["out_ii"]) == pytest.approx((0.2, 40), rel=0.03)
    assert benches.offset_sweep(design).saturation_mv == pytest.approx(2450 / 5 + 2450 / 330, rel=0.01)


def test_opamps_are_finite(ngspice):
    waves = benches.response(TwelveLead(opamp_gbw_hz=350e3))
    assert benches.corners(waves["sweep"], waves["out_ii"])[1] == pytest.approx(146, abs=2)
    assert benches.response(TwelveLead(opamp_gain=1e3))["out_ii"].max() == pytest.approx(830, rel=0.02)


def test_tolerance_sets_the_rejection(ngspice):
    tight, loose = (benches.rejection(TwelveLead(matching=share), 60, 8)[0] for share in (0.001, 0.05))
    assert np.median(tight) > np.median(loose) + 10 and np.ptp(tight) > 1


@pytest.mark.parametrize(("mv", "lit"), [(0.4, []), (0.55, [2.3]), (1.2, [1, 2.3, 5])])
def test_alarm_agrees_with_the_digital_detector(ngspice, mv, lit):
    swept = tones.sweep(AfAlarm(), (0.5, 1, 2.3, 5, 8), mv)
    assert [tone.hz for tone in swept if tone.led] == [tone.hz for tone in swept if tone.digital] == lit


def test_comparator_has_hysteresis_and_led_goes_out(ngspice):
    t = np.arange(5 * 2000) / 2000
    volts = benches.play(
        AfAlarm(), {"ll": 0.7 * np.sin(4 * np.pi * t) * (t < 2)}, 2000, ["band", "above", "lamp"]
    )
    edges = np.diff(np.sign(volts["above"]))
    assert volts["band"][1:][edges > 0] == pytest.approx(0.42, abs=0.01)
    assert volts["band"][1:][edges < 0] == pytest.approx(0.42 * 7 / 8, abs=0.01)
    assert (volts["lamp"][(t > 1) & (t < 2.5)] > 2).all() and (volts["lamp"][t > 3.5] < 0).all()


def test_a_failed_simulation_is_reported(ngspice):
    net = TwelveLead().netlist()
    net.add("Xbroken", "a b absent")
    with pytest.raises(FlowError, match="ngspice failed"):
        simulate(net, ["op"], ["out_ii"])
