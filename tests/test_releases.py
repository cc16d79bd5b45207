"""Models as releases 1e521d7 and 4395ae2 wrote them open whole, and the result stream keeps its codes."""

import json
import zlib
from pathlib import Path

import pytest
from ecgate.api import Config, Model, analyze
from ecgate.golden import notes, results
from ecgate.golden.device.flash import package

RELEASED = Path(__file__).with_name("released")


@pytest.mark.parametrize("name", ["default-1.json", "edited-1.json"])
def test_a_model_of_version_1_opens_whole_and_decides_by_its_rules(name, tmp_path, ecg):
    model = Model.load(RELEASED / name)
    saved = json.loads(model.save(tmp_path / "again.json").read_text())
    assert saved == json.loads((RELEASED / name).read_text()) | {"version": 3, "trained_for": {}}
    found = analyze(ecg, 250, model=model)
    assert found.seconds[-1]["shock"] and {beat["class"] for beat in found.beats} == {"N", "V"}


def test_keys_that_a_stored_model_leaves_out_keep_their_released_values():
    """The edited model spells out every weight and shape, and differs in two limits."""
    edited = Model.load(RELEASED / "edited-1.json").rhythm
    assert Model.load(RELEASED / "default-1.json").rhythm == edited.replace(bradycardia_bpm=50, pause_s=3.0)


def test_a_model_of_version_2_opens_whole_and_runs_its_two_networks(tmp_path, ecg):
    model, released = (
        Model.load(RELEASED / "default-2.json"),
        json.loads((RELEASED / "default-2.json").read_text()),
    )
    saved = json.loads(model.save(tmp_path / "again.json").read_text())
    assert saved == released | {"version": 3, "networks": released["networks"] | {"arrest": None}}
    assert zlib.crc32(package(model.networks)[:-4]) == 0x27215E8D  # of what that release sends to a board
    with_networks, without = (
        analyze(ecg, 250, model=each).seconds for each in (model, model.replace(networks=None))
    )
    assert with_networks[-1]["shock"] and with_networks[-1]["score"] != without[-1]["score"]


def test_the_result_stream_keeps_its_public_codes():
    """Models, RTL and host share these names, so nothing else would notice one that moved."""
    flags = "SHOCK CONVERGED AF BRADYCARDIA TACHYCARDIA PAUSE COMPRESSIONS TOO_FAST".split()
    assert [getattr(results, name) for name in flags] == [0x10, 0x20, 0x40, 0x80, 0x100, 0x200, 0x400, 0x800]
    assert (results.RHYTHM_MASK, results.ALARM_SHIFT) == (0xF, 12)
    assert (results.BEAT, results.VENTRICULAR, results.SUPRAVENTRICULAR) == (0x4000, 1, 2)
    topics = "ACTIVE ENDED RUN_BEATS RUN_RATE COMPRESSION_RATE".split()
    assert [notes.NOTE | getattr(notes, name) for name in topics] == [0x6010, 0x6020, 0x6030, 0x6040, 0x6050]
    for codes, names in (
        (results.Rhythm, "other VF asystole unreadable VT pause AF tachycardia bradycardia sinus"),
        (
            notes.Kind,
            "VF asystole VT pause AF tachycardia bradycardia bigeminy trigeminy compressions no_signal",
        ),
        (notes.Priority, "off low medium high"),
    ):
        assert [codes[name] for name in names.split()] == list(range(len(names.split())))


def test_events_are_dated_as_released():
    """Each is active for a second at 20 s, and has been over for 5 s at 40 s."""
    log = notes.EventLog()
    for time, topic, value in (20, notes.ACTIVE, 1), (40, notes.ENDED, 5):
        for kind in notes.Kind:
            log.take(time, notes.NOTE | topic | kind, value)
    assert [event.start for event in log.events] == [17, 16, 17, 16, 13, 16, 15, 14, 12, 17, 19]
    assert [event.end for event in log.events] == [34, 34, 34, 34, 29, 32, 32, 33, 33, 34, 35]


def test_another_configuration_than_the_model_was_trained_for_draws_a_warning(ecgate, tmp_path, ecg):
    (tmp_path / "ecg.txt").write_text("\n".join(map(str, ecg)))
    for config, warned in (Config(segment=32), True), (Config(error_bits=16), False):
        config.save(tmp_path / "c.json")
        options = "--fs", 250, "--units", "mV", "--config", "c.json", "--design", "vf"
        done = ecgate("analyze", "ecg.txt", *options, cwd=tmp_path)
        assert done.returncode == 0 and done.stderr.count('trained for "segment": 125, not 32') == warned
