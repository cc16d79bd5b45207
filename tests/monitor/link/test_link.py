"""The host and the virtual board, over a pseudo-terminal."""

import json
import os
import signal
import struct
import threading
from dataclasses import replace

import edfio
import numpy as np
import pytest
import wfdb
from ecgate.common.errors import FlowError, InputError
from ecgate.golden import engines
from ecgate.golden.config import Config
from ecgate.golden.device import acquisition, protocol
from ecgate.golden.device.acquisition import CONVERTERS, LEAD, LEADS
from ecgate.golden.device.protocol import Command, Flag, Kind, NetworkState, Source, Status
from ecgate.golden.model import Model
from ecgate.monitor.link.capture import capture
from ecgate.monitor.link.link import Link
from ecgate.monitor.link.ports import Port, electrode_leads
from ecgate.monitor.link.replay import replay
from ecgate.monitor.link.settings import configure, describe
from ecgate.monitor.link.timeline import Block, Second, Timeline
from ecgate.records.opening.reader import open_recording, read_lead
from ecgate.records.synthetic import synthesize
from ecgate.records.writing.writer import Recorder
from ecgate.sim.regression.network import unusual

CONFIG, MODEL = Config(), Model.load("rules")
ECG = synthesize([("pvc", 8), ("vf", 7.5)]).signal


def connect(board):
    return Link(board.port, retry_s=0.3, patience_s=120)


def noise(seed, spacing):
    """Flips, drops or adds bytes, about once in `spacing`."""
    rng = np.random.default_rng(seed)
    due = rng.integers(spacing)

    def damage(data):
        nonlocal due
        out = bytearray()
        while due < len(data):
            kinds = [bytes([data[due] ^ 1 << rng.integers(8)]), b"", data[due : due + 1] + rng.bytes(20)]
            out += data[:due] + kinds[rng.integers(3)]
            data, due = data[due + 1 :], rng.integers(2 * spacing)
        due -= len(data)
        return bytes(out + data)

    return damage


def assert_same(results, expected):
    assert all(np.array_equal(value, getattr(expected, name)) for name, value in vars(results).items())


def saved(path, leads, fs=500):
    with Recorder(path, list(leads), fs) as recorder:
        recorder.write(np.array(list(leads.values())).T)
    return path


def test_replay_survives_noise_in_both_directions_and_unplugging(virtual):
    board = virtual(speed=1)
    board.to_board, board.from_board = noise(1, 2500), noise(2, 250)

    def blocks():
        yield ECG[:2000]
        board.unplug()
        board.plug()
        yield ECG[2000:]

    with connect(board) as link:
        done = replay(link, "ecg", blocks(), 15.5, CONFIG, MODEL)
        status = link.identify()
    assert "equal" in done.verdict() and done.analysis.results.shock.any() and done.analysis.events
    assert_same(done.analysis.results, engines.run_fixed(ECG, MODEL, CONFIG))
    assert link.retransmissions and link.parser.lost and link.parser.damaged and status.rejected
    assert Flag.INJECTING not in status.flags


def test_replay_reports_a_board_that_differs(virtual):
    with connect(virtual(speed=1)) as link:
        load = link.load
        link.load = lambda _, config: load(Model.load("classic"), config)
        done = replay(link, "ecg", [ECG[:500]], 2, CONFIG, MODEL)
    assert_same(done.analysis.results, engines.run_fixed(ECG[:500], Model.load("classic"), CONFIG))
    with pytest.raises(FlowError, match="differs from the fixed model"):
        done.verdict()


def test_replay_loads_other_networks_through_noise_and_switches_them_off(virtual):
    board, other = virtual(speed=1, model="default"), Model.load().replace(networks=unusual())
    board.to_board = noise(4, 2500)
    with connect(board) as link:
        for model, state, leads in (other, NetworkState.on, ["A", "B"]), (MODEL, NetworkState.off, ["A"]):
            blocks = [np.column_stack([ECG[:500], -ECG[:500] / 2][: len(leads)])]
            assert "equal" in replay(link, "ecg", blocks, 2, CONFIG, model, leads).verdict()
            assert link.identify().networks == state
    assert link.retransmissions


def test_a_board_without_the_unit_refuses_networks_and_two_leads_and_goes_on(virtual):
    with connect(virtual(speed=1)) as link:
        with pytest.raises(InputError, match="without the network unit; give --model rules"):
            replay(link, "ecg", [ECG], 15.5, CONFIG, Model.load())
        with pytest.raises(InputError, match="cannot analyse 2 leads; give --lead"):
            replay(link, "ecg", [], 0, CONFIG, MODEL, ["A", "B"])
        assert link.identify().run == 0


def test_missing_weights_are_shown_and_a_model_mends_them(virtual, ecgate, tmp_path, caplog):
    board = virtual(speed=2, model="default", flash=b"")
    assert "fault: bad or missing weights" in ecgate("board", "--port", board.port).stdout
    with connect(board) as link:
        capture(link, tmp_path / "run.edf", 1, threading.Event())
    assert "weights are bad or missing" in caplog.text
    path = Model.load().replace(networks=unusual()).save(tmp_path / "other.json")
    assert configure(Port(board.port), CONFIG, None, str(path)).networks == NetworkState.on


def test_no_program_is_told(virtual, tmp_path, caplog):
    with connect(virtual(speed=2, model="default", program=False)) as link:
        assert "no program       yes: the flash holds no good program" in describe(link.identify(), CONFIG)
        capture(link, tmp_path / "run.edf", 0.3, threading.Event())
        with pytest.raises(FlowError, match="no good program, so nothing is analysed"):
            replay(link, "ecg", [ECG], 15.5, CONFIG, MODEL)
    assert "no good program" in caplog.text


def test_a_released_board_gets_only_what_it_knows(terminal, caplog):
    status, sent = Status(0, 1, "ads1298", 0, 0, "II", Flag(0), (), 0, 0, protocol.signature(CONFIG)), []
    two = unusual().replace(arrest=None)
    three = two.model_copy(update={"arrest": two.second})
    with Link(terminal[1]) as link:
        link.ask = lambda *command: sent.append(command) or replace(status, networks=NetworkState.on)
        link.load(MODEL.model_copy(update={"networks": three}), CONFIG)
        with pytest.raises(InputError, match="no alarm to silence"):
            link.silence()
    expected = protocol.loading(MODEL.replace(networks=two), CONFIG)
    assert [
        each for each in sent if each[0] != Command.IDENTIFY
    ] == expected and "earlier release" in caplog.text


@pytest.mark.parametrize(
    "database, name, start_s, options",
    [("cudb", "cu01", 212, []), ("vfdb", "422", 1333, ["--leads", "auto"])],
)
def test_replay_of_real_vf_prints_what_analyze_prints(
    database, name, start_s, options, ecgate, data, tmp_path
):
    leads = open_recording(data / database / name).leads
    excerpt = {f"ECG{n}": lead.read(250)[start_s * 250 :][: 9 * 250] for n, lead in enumerate(leads)}
    path = saved(tmp_path / "onset.hea", excerpt, 250)
    board = ecgate("replay", path, "--port", "virtual", "--json", *options)
    assert board.returncode == 0, board.stderr
    found = json.loads(board.stdout)
    assert found == json.loads(ecgate("analyze", path, "--json", *options).stdout) | {"engine": "board"}
    assert len(found["leads"]) == len(leads) and "VF" in [event["kind"] for event in found["events"]]


def test_settings_reach_the_board(virtual, ecgate, until):
    board = virtual(speed=2)
    done = ecgate("board", "--port", board.port, "--lead", "avf", "--bradycardia", 90, "--silence", "--json")
    assert (
        json.loads(done.stdout).items()
        >= {"adc": "ads1298", "lead": "aVF", "config_matches": True, "silenced": True}.items()
    )
    timeline, events = Timeline(), []
    with connect(board) as link:
        with pytest.raises(InputError, match="another configuration"):
            link.load(MODEL, Config(order=6))
        link.listener = lambda frame: events.extend(timeline.take(frame, 0))
        until(
            lambda: any(isinstance(each, Second) and each.rhythm == "bradycardia" for each in events),
            link.poll,
        )


def test_the_true_rate_and_a_move_reach_the_host_and_the_recording(virtual, ecgate, tmp_path, caplog):
    board = virtual(speed=3, clock_error=0.015)
    with board.lock:
        board.board.set_faults(electrodes_off=["LL"])
        board.board.run(1.1)
    shown = json.loads(ecgate("board", "--port", board.port, "--json").stdout)
    assert shown.items() >= {"lead": "I", "lead_choice": "auto", "lead_moved": True}.items()
    assert shown["sampling_hz"] == pytest.approx(507.5, abs=0.02)

    with Port(board.port).watch() as link:
        with board.lock:
            board.board.detune(0.005)
        capture(link, tmp_path / "run.edf", 3, threading.Event())
    file = edfio.read_edf(tmp_path / "run.edf")
    assert file.signals[0].sampling_frequency == pytest.approx(507.5, abs=0.02)
    assert {"analysing lead I", "sampling at 502.50 Hz"} <= {each.text for each in file.annotations}
    assert "analysing lead I in place of II" in caplog.text


def test_a_recording_marks_what_the_link_lost_and_holds_nothing_corrupt(virtual, tmp_path):
    board, cut = virtual(speed=2), threading.Event()
    with connect(board) as link:
        link.restart(Source.ADC)
        board.from_board, poll = noise(3, 4000), link.poll

        def poll_and_unplug():
            if link.parser.lost >= 2 and not cut.is_set():
                cut.set()
                board.unplug()
                threading.Timer(0.3, board.plug).start()
            return poll()

        link.poll = poll_and_unplug
        summary = capture(link, tmp_path / "run.hea", 8, threading.Event())
    record, notes = wfdb.rdrecord(tmp_path / "run"), wfdb.rdann(str(tmp_path / "run"), "atr")
    assert record.sig_name == list(LEADS) and record.sig_len == 4000 and "missing" in summary and cut.is_set()

    ads, truth = CONVERTERS["ads1298"], synthesize([("sinus", 30)], fs=500)
    sent = LEAD.real(acquisition.remove_offset(ads.codes(truth.signal), np.zeros(15_000, bool), ads))
    got = record.p_signal[:, 1]
    errors = [np.nanmax(np.abs(got - sent[start : start + 4000])) for start in range(0, 11_000, 10)]
    assert min(errors) < 0.0002  # all that came is in its place, on both sides of every gap
    gaps = np.flatnonzero(np.diff(np.isnan(got).astype(int)) == 1) + 1
    marks = [at for at, text in zip(notes.sample, notes.aux_note, strict=True) if "link lost" in text]
    assert len(gaps) >= 3 and marks == gaps.tolist()
    beats = (notes.sample[np.array(notes.symbol) == "N"] + 10 * np.argmin(errors)) / 500
    assert len(beats) >= 2 and np.abs(beats[:, None] - truth.beats.times).min(axis=1).max() < 0.012


@pytest.mark.parametrize("name, stop", [("run.edf", signal.SIGKILL), ("run.hea", signal.SIGINT)])
def test_a_stopped_recording_opens(name, stop, virtual, background, until, tmp_path):
    process = background("record", tmp_path / name, "--port", virtual(speed=2).port)
    until(lambda: sum(path.stat().st_size for path in tmp_path.glob("run.*")) > 60_000)
    process.send_signal(stop)
    assert process.wait() == (0 if stop == signal.SIGINT else -stop)
    assert np.ptp(read_lead(tmp_path / name, lead="II", rate=None)[:1000]) > 1
    if name.endswith(".edf"):
        assert edfio.read_edf(tmp_path / name).labels == LEADS


def test_a_restart_of_the_board_shows_as_a_gap(virtual, until):
    timeline, events = Timeline(), []
    with connect(virtual(speed=2)) as link:
        link.listener = lambda frame: events.extend(timeline.take(frame, 0))
        until(lambda: timeline.end > 100, link.poll)
        link.restart(Source.ADC)
        until(lambda: timeline.missing, link.poll)
    starts = [each.start for each in events if isinstance(each, Block)]
    assert set(np.diff(starts)) == {10, 20}


@pytest.fixture
def terminal():
    ends = os.openpty()
    yield ends[0], os.ttyname(ends[1])
    for end in ends:
        os.close(end)


def test_a_silent_port_and_a_foreign_board_are_named(terminal):
    with Link(terminal[1], retry_s=0.05, patience_s=0.2) as link:
        with pytest.raises(FlowError, match="no board answers"):
            link.identify()
        link.patience_s = 60
        os.write(terminal[0], protocol.seal(struct.pack("<BBHB", Kind.STATUS, 0, 0, 2)))
        with pytest.raises(InputError, match="protocol 2"):
            link.identify()


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (["replay", "taken.edf", "--port", "virtual", "--leads", "0,1,2"], "at most 2 leads"),
        (["board", "--port", "absent"], "cannot be opened"),
        (["board", "--port", "virtual", "--baud", 230400], "leave it out"),
        (["record", "new.edf", "--port", "absent", "--adc", "mcp3208"], "--adc is for"),
        (["record", "new.edf", "--port", "virtual", "--fs", 360], "describe a RECORD"),
        (["record", "taken.edf", "--port", "virtual"], "exists already"),
        (["monitor", "taken.edf", "--port", "absent", "--http-port", 0], "only --port virtual"),
    ],
)
def test_bad_input_is_one_line(arguments, cause, ecgate, tmp_path):
    saved(tmp_path / "taken.edf", {"II": ECG})
    done = ecgate(*arguments, cwd=tmp_path)
    assert done.returncode == 2 and cause in done.stderr and done.stderr.count("\n") == 1


@pytest.mark.parametrize(
    "names, lead, analysed, sources",
    [
        ({"ECG": "V3"}, None, "II", {"II": "V3"}),
        ({"MLII": "II", "V5": "V5"}, "v5", "V5", {"II": "II", "V5": "V5"}),
        ({"III": "III", "aVR": "aVR"}, "avf", "aVF", {"I": "I", "II": "II"}),
        ({"III": "III", "V1": "V1"}, None, "II", {"II": "III", "V1": "V1"}),
        ({"V2": "V2"}, None, "V2", {"V2": "V2"}),
    ],
)
def test_a_recordings_leads_find_their_electrodes(names, lead, analysed, sources, tmp_path):
    truth = synthesize([("sinus", 3)], fs=500).leads
    path = saved(tmp_path / "in.hea", {name: truth[source] for name, source in names.items()})
    leads, chosen = electrode_leads(open_recording(path), lead)
    assert chosen == analysed and {name for name in leads if np.isfinite(leads[name]).any()} == set(sources)
    assert all(np.allclose(leads[name], truth[source], atol=0.001) for name, source in sources.items())
