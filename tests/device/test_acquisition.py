"""What the acquisition model does to a signal. `verify --device` holds the gateware equal to it."""

import numpy as np
import pytest
from ecgate.common.errors import InputError
from ecgate.golden.device import acquisition
from ecgate.golden.device.acquisition import CHANNELS, CONVERTERS, LEAD, LEADS, MISSING
from ecgate.golden.formats import decode_samples
from ecgate.records.synthetic import synthesize

ADS = CONVERTERS["ads1298"]


def cleaned(millivolts, off=None, converter=ADS):
    off = np.zeros(len(millivolts), bool) if off is None else off
    codes = acquisition.remove_offset(converter.codes(millivolts), off, converter)
    return np.where(codes == MISSING, np.nan, LEAD.real(codes))


def tone(hz, seconds):
    return np.sin(2 * np.pi * hz * np.arange(seconds * 500) / 500)


@pytest.mark.parametrize("offset", [-300, 300])
def test_an_offset_is_gone_from_the_first_sample(offset):
    ecg = synthesize([("sinus", 5)], fs=500).signal
    assert np.abs(cleaned(ecg + offset) - cleaned(ecg)).max() < 0.003


def test_a_new_offset_after_lead_off_is_gone_at_once():
    level, off = np.r_[np.full(1500, 200.0), np.full(500, -250.0)], np.arange(2000) // 100 == 15
    lead = cleaned(level, off)
    assert np.isnan(lead[off]).all() and not lead[~off].any()


def test_a_step_beyond_the_range_costs_one_sample():
    lead = cleaned(np.r_[np.zeros(1500), np.full(500, 100.0)])
    assert np.flatnonzero(lead != 0).tolist() == [1500] and np.isnan(lead[1500])


def test_st_segments_survive():
    pulse = np.r_[np.zeros(2000), np.full(50, 3.0), np.zeros(500)]
    after = cleaned(pulse)[2050:]
    assert np.abs(after).max() < 0.1 and abs(after[-1] - after[0]) < 0.3
    assert cleaned(tone(0.05, 60))[10_000:].max() > 2**-0.5


@pytest.mark.parametrize("name", ["ads1298", "mcp3208", "mcp3208:1100"])
def test_scale(name):
    lead = cleaned(tone(10, 6), converter=acquisition.find_converter(name))
    assert lead[2000:].std() * 2**0.5 == pytest.approx(1, abs=0.002)


def test_a_clipped_wave_passes_but_a_rail_is_off():
    mcp = CONVERTERS["mcp3208"]
    assert np.isfinite(cleaned(10 * tone(2.5, 4), converter=mcp)).all()
    assert np.isnan(cleaned(np.r_[np.zeros(100), np.full(400, 1.64)], converter=mcp)[227:]).all()


def test_leads_and_decimation_match_their_definitions():
    leads = synthesize([("pvc", 5)], fs=500).leads
    channels = LEAD.quantise(np.array([leads[name] for name in CHANNELS]).T)
    for name, derived in zip(LEADS, acquisition.twelve_leads(channels).T, strict=True):
        assert np.abs(derived - leads[name]).max() < 0.002
        halved = decode_samples(acquisition.analysed(channels, name))
        assert np.abs(halved - leads[name][::2])[1:].max() < 0.04


@pytest.mark.parametrize("hz, least, most", [(10, 0.99, 1.01), (40, 0.93, 1), (200, 0, 0.1), (240, 0, 0.01)])
def test_decimation_stops_what_would_fold(hz, least, most):
    channels = LEAD.quantise(np.tile(tone(hz, 2), (8, 1)).T)
    assert least <= decode_samples(acquisition.analysed(channels, "II")).std() * 2**0.5 <= most


@pytest.mark.parametrize("name", ["ad8232", "ads1298:6", "mcp3208:", "mcp3208:0", "mcp3208:-5"])
def test_unknown_converters_are_refused(name):
    with pytest.raises(InputError, match="ADC"):
        acquisition.find_converter(name)
