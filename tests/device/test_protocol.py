import struct

import numpy as np
from ecgate.golden.config import Config
from ecgate.golden.device import protocol
from ecgate.golden.device.protocol import Command, Kind, Parser, Samples, seal
from ecgate.golden.model import Model
from hypothesis import given, settings
from hypothesis import strategies as st

fuzz = settings(derandomize=True, deadline=None, database=None)
CODES = np.random.default_rng(0).integers(-300, 300, (12, 10, 8))


def samples_frame(number, sequence=None):
    header = struct.pack("<BBHHH", Kind.SAMPLES, 0, number if sequence is None else sequence, 0, 10 * number)
    return seal(header + CODES[number].astype("<i2").tobytes())


FRAMES = [samples_frame(number) for number in range(len(CODES))]
STREAM = b"".join(FRAMES)


def numbers(frames):
    """Which frames came, after checking that each is exactly what was sent."""
    assert all(
        isinstance(each, Samples) and (each.codes == CODES[each.offset // 10]).all() for each in frames
    )
    return [each.offset // 10 for each in frames]


def test_the_documented_bytes():
    assert protocol.command(Command.LEAD, 7, 5).hex(" ") == "00 04 82 07 05 05 6c 43 2c 1e 00"
    assert protocol.stuff(b"\x11\x22\x00\x33") == b"\x03\x11\x22\x02\x33"


def test_a_status_of_the_first_release_has_no_rate_and_a_pinned_lead():
    body = struct.pack("<BBH6B4H", Kind.STATUS, 0, 0, 1, 1, 0, 0, 6, 0, 0, 0, 0, 0x1234)
    old, new = Parser().feed(seal(body) + seal(body + struct.pack("<HI", 0xFFFF - 999, 101_000)))
    assert (old.lead, old.moved, old.signature, old.rate_hz) == ("V1", False, 0x1234, None)
    assert old.networks == new.networks == protocol.NetworkState.absent
    assert (new.signature, new.rate_hz) == (0x1234, 505)
    assert not new.has_events and new.analysed == ("V1",)


def test_load_is_as_in_the_first_release():
    ((kind, signature, table),) = protocol.loading(Model.load("rules"), Config())
    assert (kind, signature, len(table)) == (0x84, 6798, 332)


def test_alarms_are_the_documented_words():
    _, (kind, argument, words) = protocol.loading(Model.load("rules"), Config(), alarms=True)
    assert (kind, argument) == (0x88, 0) and struct.unpack("<37h", words)[22::11] == (3, 5)


def test_the_signature_follows_the_configuration():
    assert protocol.signature(Config()) == protocol.signature(Config(order=8, leads=2))
    assert protocol.signature(Config()) != protocol.signature(Config(order=6))


@fuzz
@given(st.lists(st.binary(max_size=8) | st.integers(250, 260).map(lambda size: b"\1" * size), max_size=5))
def test_stuffing_round_trips_without_zeros(parts):
    content = b"".join(parts)
    assert 0 not in protocol.stuff(content) and protocol.unstuff(protocol.stuff(content)) == content


@fuzz
@given(st.integers(0, len(STREAM)), st.integers(1, 400))
def test_joining_anywhere_and_reading_any_pieces(start, size):
    parser, rest = Parser(), STREAM[start:]
    frames = [frame for at in range(0, len(rest), size) for frame in parser.feed(rest[at : at + size])]
    assert numbers(frames) == list(range(-(-start // len(FRAMES[0])), len(FRAMES)))
    assert parser.damaged == parser.lost == 0


@fuzz
@given(st.lists(st.tuples(st.integers(0, 1500), st.integers(0, 3), st.binary(max_size=300)), max_size=4))
def test_damage_costs_only_the_frames_that_it_touches(edits):
    middle = bytearray(b"".join(FRAMES[1:-1]))
    for at, removed, inserted in edits:
        middle[at : at + removed] = inserted
    parser = Parser()
    got = numbers(parser.feed(FRAMES[0] + middle + FRAMES[-1]))
    assert got == sorted(set(got)) and got[0] == 0 and len(got) >= len(FRAMES) - 2 * len(edits)
    assert parser.lost == got[-1] + 1 - len(got)
    assert parser.damaged or len(got) == len(FRAMES)


def test_every_flipped_bit_is_caught():
    for bit in range(8 * len(FRAMES[1]) - 8):
        damaged = bytearray(FRAMES[1])
        damaged[bit // 8] ^= 1 << bit % 8
        assert numbers(Parser().feed(FRAMES[0] + damaged + FRAMES[2])) == [0, 2]


@fuzz
@given(st.integers(0, 4), st.binary(max_size=200), st.binary(max_size=600))
def test_any_bytes_even_with_a_right_crc_leave_the_parser_working(kind, body, noise):
    parser = Parser()
    parser.feed(seal(bytes([kind]) + body) + noise)
    assert numbers(parser.feed(b"\0" + FRAMES[3])[-1:]) == [3]


def test_a_line_without_delimiters_is_not_kept():
    parser = Parser()
    for _ in range(100):
        assert parser.feed(b"\x55" * 10_000) == []
    assert sum(len(value) for value in vars(parser).values() if isinstance(value, bytes)) < 1000


def test_sequence_numbers_wrap_and_start_again():
    parser = Parser()
    parser.feed(b"".join(samples_frame(0, sequence) for sequence in (65534, 65535, 0, 1, 2, 0, 1)))
    assert parser.lost == 0
    parser = Parser()
    parser.feed(samples_frame(0, 65534) + samples_frame(0, 2))
    assert parser.lost == 3
