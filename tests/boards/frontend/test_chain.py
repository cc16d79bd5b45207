from dataclasses import replace

import pytest
from ecgate.analysis.resting.chain import run_chain
from ecgate.boards.frontend.twelve_lead import TwelveLead
from ecgate.common.errors import InputError
from ecgate.records.opening.reader import open_recording
from ecgate.records.synthetic import synthesize


def test_synthetic_ecg(ngspice):
    ecg = synthesize([("sinus", 5)], fs=360)
    chain = run_chain(ecg.leads, ecg.fs, TwelveLead(), mains_hz=60)
    assert chain.passed and 2 < chain.hum_uv < 50
    assert [t for t, _ in chain.board_beats] == pytest.approx(ecg.beats.times, abs=0.02)
    assert not replace(chain, board_beats=chain.board_beats[1:]).passed
    for qt_ms in (None, chain.original.qt_ms + 12):
        assert not replace(chain, received=replace(chain.received, qt_ms=qt_ms)).passed


def test_real_record(ngspice, data):
    leads = {lead.name: lead.read() for lead in open_recording(data / "ludb" / "1", gain=1000).leads}
    chain = run_chain(leads, 500, TwelveLead())
    assert chain.passed and len(chain.board_beats) == 7 and chain.received.pr_ms
    assert "V4" in chain.clipped and "--amplifier-gain" in chain.advice


def test_refusals():
    with pytest.raises(InputError, match="V1"):
        run_chain({"II": synthesize([("sinus", 5)]).signal}, 250, TwelveLead())
    with pytest.raises(InputError, match="no beats"):
        run_chain(synthesize([("asystole", 5)]).leads, 250, TwelveLead())
