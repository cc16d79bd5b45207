import numpy as np
import pytest
from ecgate.records.signals.resample import resample, resampled_length

RATES = [128, 200, 249.89, 360, 500 / 1.0284, 512, 1000]


def convert(signal, fs, pieces=1, rate=250):
    return np.concatenate(list(resample(np.array_split(signal, pieces), len(signal), fs, rate)))


def tone(hz, fs, count):
    return np.sin(2 * np.pi * hz * np.arange(count) / fs)


@pytest.mark.parametrize("fs", RATES)
def test_passband_has_no_delay_and_no_drift(fs):
    output = convert(tone(40, fs, 60_000), fs)
    assert len(output) == resampled_length(60_000, fs, 250) == int(60_000 / fs * 250 + 1e-9)
    assert np.abs(output - tone(40, 250, len(output)))[50:-50].max() < 0.003


@pytest.mark.parametrize(("fs", "hz"), [(360, 130), (500, 245), (1000, 255), (8000, 3005)])
def test_nothing_aliases(fs, hz):
    assert np.abs(convert(tone(hz, fs, 4 * fs), fs))[50:-50].max() < 10 ** (-65 / 20)


@pytest.mark.parametrize("fs", RATES)
def test_block_size_changes_no_bit(fs):
    signal = np.random.default_rng(0).normal(size=20_000)
    signal[[0, 5000, 5001, 19_999]] = np.nan
    for pieces in (7, 3000, 25_000):
        np.testing.assert_array_equal(convert(signal, fs, pieces), convert(signal, fs))


@pytest.mark.parametrize("fs", RATES)
def test_offsets_stay_exact_at_the_ends_and_around_a_gap(fs):
    signal = np.full(round(6 * fs), 300.1)
    signal[round(2 * fs) :] = -77.7
    signal[round(2 * fs) : round(3 * fs)] = np.nan
    output = convert(signal, fs)
    assert (output[:497] == 300.1).all() and (output[752:] == -77.7).all()
    assert np.isnan(output[501:749]).all()


def test_one_invalid_sample_survives_decimation():
    for position in range(1000, 1008):
        signal = np.zeros(4000)
        signal[position] = np.nan
        assert np.flatnonzero(np.isnan(convert(signal, 1000))).tolist() == [position // 4]
