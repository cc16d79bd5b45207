"""The serial protocol of `docs/protocol.md`: its constants, and its frames to and from bytes."""

import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum, IntFlag

import numpy as np

from ..config import INPUT_HZ, Config
from ..designs import DESIGNS, choose
from ..formats import SAMPLE, Integers
from ..model import Model
from ..notes import NOTE, Priority
from ..results import BEAT, BEAT_WORDS, SECOND_WORDS
from .acquisition import AUTO, CHANNELS, CONVERTERS, DEFAULT_LEAD, ELECTRODES, LEAD_HZ, LEADS
from .flash import ERASED, package
from .signals import SILENCE_S

VERSION = 1
#: The lowest rate that carries all leads, and the default.
BAUD = 115_200
#: Samples of each channel in one frame.
FRAME_SAMPLES = 10
HEADER_BYTES = CRC_BYTES = 4
SAMPLE_BYTES = SAMPLE.bits // 8
STATUS_HZ = 4
#: A board that hears no command for this long while it takes injected samples returns to its ADC.
INJECTION_TIMEOUT_S = 16
#: The table's fields that `Command.LIMITS` writes, in its order.
LIMIT_FIELDS = ("bradycardia_bpm", "tachycardia_bpm", "vt_interval", "pause_samples")
#: `Command.LOAD` writes the table up to the networks' switch, which the board keeps to itself.
LOAD_WORDS = DESIGNS["rhythm"].table.address("use_networks")
#: `Command.ALARMS` writes these addresses of the table. A board always sends notes.
ALARM_WORDS = range(
    DESIGNS["rhythm"].table.address("hold_off"), DESIGNS["rhythm"].table.address("af_margin") + 1
)
#: The most leads that a board analyses.
BOARD_LEADS = 2
#: The payload of `Command.INJECT` and of `Command.WEIGHTS`.
BLOCK_BYTES = SAMPLE_BYTES * INPUT_HZ
#: Counters of seconds, frames and results wrap here.
WRAP = 1 << 16
#: The argument of `Command.LEAD` for each choice. Its low bits are always the lead to take now.
CHOICES = {lead: number for number, lead in enumerate(LEADS)} | {AUTO: 0x80 | LEADS.index(DEFAULT_LEAD)}
#: STATUS's `excess` is a signed number of this many bits, below a bit that says that it is there.
EXCESS_BITS = 15

_LONGEST_FRAME = 255
_HEADER, _STAMP, _STATUS = struct.Struct("<BBH"), struct.Struct("<HH"), struct.Struct("<6B5HIH4B")


class Kind(IntEnum):
    """Frames from the board."""

    SAMPLES = 1
    RESULT = 2
    STATUS = 3
    NOTE = 4


class Command(IntEnum):
    """Frames from the host."""

    IDENTIFY = 0x81
    LEAD = 0x82
    LIMITS = 0x83
    LOAD = 0x84
    RESTART = 0x85
    INJECT = 0x86
    WEIGHTS = 0x87
    ALARMS = 0x88
    SILENCE = 0x89


class Source(IntEnum):
    """The argument of `Command.RESTART`."""

    ADC = 0
    HOST = 1


class Part(IntEnum):
    """The argument of `Command.WEIGHTS`."""

    FIRST = 0
    NEXT = 1


class Quiet(IntEnum):
    """The argument of `Command.SILENCE`."""

    BEGIN = 0
    END = 1


class NetworkState(IntEnum):
    """The rules decide in every state but `on`."""

    #: The board was built without the network unit.
    absent = 0
    off = 1
    on = 2
    #: The weights are damaged, missing, or not all there yet.
    fault = 3


class Verdict(IntEnum):
    DONE = 0
    #: The command is unknown, or has the wrong length.
    MALFORMED = 1
    #: Its argument is wrong, or it does not fit the board's state.
    REFUSED = 2


class Flag(IntFlag):
    ADC_FAULT = 1
    #: Every analysed lead is off.
    LEAD_OFF = 2
    INJECTING = 4
    #: The board chooses the analysed lead.
    AUTOMATIC = 8
    #: The flash held no good program, so the board analyses nothing.
    NO_PROGRAM = 16
    #: The alarm pin and the sounder are silenced.
    SILENCED = 32
    #: Those pins tell of a fault that has stopped the analysis.
    STALLED = 64


@dataclass(frozen=True, eq=False)
class Samples:
    run: int
    second: int
    #: Of the first row, in samples from the start of `second`.
    offset: int
    #: `acquisition.LEAD` codes, a column for each of `CHANNELS`.
    codes: Integers


@dataclass(frozen=True)
class Result:
    """One packet of `golden.results`, the `number`th of its run, given during `second`."""

    run: int
    number: int
    second: int
    words: tuple[int, ...]
    #: How many frames the parser had missed when this one came.
    lost: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Note:
    """One of `golden.notes`. It comes just before the result `number`, which is that of `second`."""

    run: int
    number: int
    second: int
    words: tuple[int, ...]


@dataclass(frozen=True)
class Status:
    run: int
    version: int
    adc: str
    #: The sequence number of the last command that the board finished, and what it made of it.
    acknowledged: int
    verdict: int
    #: The first analysed lead; or the second, while only that one works.
    lead: str
    flags: Flag
    electrodes_off: tuple[str, ...]
    results: int
    #: Frames from the host that were damaged, or came while the board was busy.
    rejected: int
    signature: int
    #: The converter's sampling rate by the board's crystal, where the frame has a measurement.
    rate_hz: float | None = None
    networks: NetworkState = NetworkState.absent
    #: How many leads the board can analyse. The first two releases do not say, and analyse one.
    capacity: int = 0
    #: The analysed leads, and those of them that are off.
    leads: tuple[str, ...] = ()
    leads_off: tuple[str, ...] = ()
    #: What the alarm pin and the sounder stand for, and for how much longer they are silenced.
    alarm: Priority = Priority.off
    silenced_s: int = 0

    @property
    def has_events(self) -> bool:
        """Whether the board sends notes, knows `ALARMS` and `SILENCE`, and takes the arrest network."""
        return self.capacity > 0

    @property
    def analysed(self) -> tuple[str, ...]:
        """`leads`, of a board of any release."""
        return self.leads or (self.lead,)

    @property
    def moved(self) -> bool:
        """Whether the board has left the default lead by itself."""
        return Flag.AUTOMATIC in self.flags and self.lead != DEFAULT_LEAD


Frame = Samples | Result | Note | Status


def signature(config: Config) -> int:
    """Stands for a configuration and the layout of its table, so that a board refuses another's codebook."""
    table = DESIGNS["rhythm"].table
    layout = [(name, table.address(name)) for name in table.dtype().names or ()]
    layout = [(name, address) for name, address in layout if address < LOAD_WORDS]
    return zlib.crc32(repr([sorted(config.model_dump(exclude={"leads"}).items()), layout]).encode()) % WRAP


def stuff(content: bytes) -> bytes:
    """Consistent overhead byte stuffing: the result has no zero byte."""
    stuffed = bytearray()
    for run in content.split(b"\0"):
        while len(run) >= 254:
            stuffed += b"\xff" + run[:254]
            run = run[254:]
        stuffed += bytes([len(run) + 1]) + run
    return bytes(stuffed)


def unstuff(stuffed: bytes) -> bytes | None:
    content, at = bytearray(), 0
    while at < len(stuffed):
        code = stuffed[at]
        if not 0 < code <= len(stuffed) - at:
            return None
        content += stuffed[at + 1 : at + code]
        at += code
        if code < 255 and at < len(stuffed):
            content.append(0)
    return bytes(content)


def seal(content: bytes) -> bytes:
    """A frame as it goes on the wire, with its CRC and its delimiter."""
    return stuff(content + zlib.crc32(content).to_bytes(CRC_BYTES, "little")) + b"\0"


def command(kind: int, sequence: int, argument: int = 0, payload: bytes = b"") -> bytes:
    """The leading delimiter ends whatever noise came before."""
    return b"\0" + seal(_HEADER.pack(kind, sequence, argument) + payload)


def pack_words(words: Sequence[int]) -> bytes:
    return struct.pack(f"<{len(words)}h", *words)


def pack_second(codes: Integers) -> bytes:
    """The payload of `Command.INJECT`."""
    return codes.astype("<i4").view(np.uint8).reshape(INPUT_HZ, 4)[:, :SAMPLE_BYTES].tobytes()


def injecting(second: Integers) -> list[tuple[Command, int, bytes]]:
    """The commands for one second of one lead, or of two in turn, each with its argument and payload."""
    blocks = second.reshape(-1, INPUT_HZ)
    return [(Command.INJECT, len(blocks) - 1, pack_second(block)) for block in blocks]


def released(model: Model) -> Model:
    """As much of `model` as a board without events can take."""
    networks = model.networks and model.networks.replace(arrest=None)
    return model.replace(networks=networks, alarms=model.alarms.replace(notes=False))


def loading(model: Model, config: Config, alarms: bool = False) -> list[tuple[Command, int, bytes]]:
    """The commands that load `model`, each with its argument and payload. `alarms` is for a board with events."""
    table = choose("rhythm", config).words(model, config)
    commands = [(Command.LOAD, signature(config), pack_words(table[:LOAD_WORDS]))]
    if alarms:
        commands.append((Command.ALARMS, 0, pack_words([table[address] for address in ALARM_WORDS])))
    weights = package(model.networks) if model.networks else b""
    for at in range(0, len(weights), BLOCK_BYTES):
        block = weights[at : at + BLOCK_BYTES].ljust(BLOCK_BYTES, ERASED)
        commands.append((Command.WEIGHTS, Part.NEXT if at else Part.FIRST, block))
    return commands


class Parser:
    """Turns a board's bytes, in pieces of any size and from any point on, into checked frames."""

    def __init__(self) -> None:
        #: Stretches of bytes that were no frame, and frames that the sequence numbers show to be missing.
        self.damaged = self.lost = 0
        self._rest, self._joining = b"", True
        self._expected: int | None = None

    def feed(self, received: bytes) -> list[Frame]:
        *pieces, rest = (self._rest + received).split(b"\0")
        self._rest = rest[: _LONGEST_FRAME + 1]
        frames = []
        for piece in pieces:
            content = unstuff(piece) if len(piece) <= _LONGEST_FRAME else None
            if content and _intact(content):
                kind, run, sequence = _HEADER.unpack_from(content)
                self._count(sequence)
                if frame := _decode(kind, run, content[HEADER_BYTES:-CRC_BYTES], self.lost):
                    frames.append(frame)
            elif piece and not self._joining:
                self.damaged += 1
            self._joining = False
        return frames

    def _count(self, sequence: int) -> None:
        if self._expected is not None:
            # Numbers fall when they wrap, and when the board is switched on again.
            if sequence >= self._expected or self._expected - sequence > WRAP * 3 // 4:
                self.lost += (sequence - self._expected) % WRAP
        self._expected = sequence + 1


def _intact(content: bytes) -> bool:
    crc = int.from_bytes(content[-CRC_BYTES:], "little")
    return len(content) >= HEADER_BYTES + CRC_BYTES and zlib.crc32(content[:-CRC_BYTES]) == crc


def _rate(excess: int, nominal: int) -> float | None:
    half = 1 << EXCESS_BITS - 1
    clocks = nominal + (excess + half) % (2 * half) - half
    return LEAD_HZ * nominal / clocks if excess >> EXCESS_BITS and min(clocks, nominal) > 0 else None


def _lead(number: int) -> str:
    return LEADS[number] if number < len(LEADS) else "unknown"


def _status(run: int, body: bytes) -> Status:
    """What an earlier release leaves out is zero."""
    *fields, pair, state, alarm, elapsed_s = _STATUS.unpack_from(body + bytes(_STATUS.size))
    version, adc, done, verdict, lead, flags, off, *counts, excess, nominal, networks = fields
    capacity, paired = state >> 4 & 3, state >> 2 & 1
    leads = (_lead(pair & 0xF), _lead(pair >> 4))[: bool(capacity) + paired]
    return Status(
        run,
        version,
        next((each.name for each in CONVERTERS.values() if each.number == adc), "unknown"),
        done,
        verdict,
        _lead(lead),
        Flag(flags & sum(Flag)),
        tuple(name for bit, name in enumerate(ELECTRODES) if off >> bit & 1),
        *counts,
        rate_hz=_rate(excess, nominal),
        networks=NetworkState(networks % len(NetworkState)),
        capacity=capacity,
        leads=leads,
        leads_off=tuple(name for bit, name in enumerate(leads) if state >> bit & 1),
        alarm=Priority(alarm % len(Priority)),
        silenced_s=max(SILENCE_S - elapsed_s, 1) if flags & Flag.SILENCED else 0,
    )


def _decode(kind: int, run: int, body: bytes, lost: int) -> Frame | None:
    """Nothing for a frame that this version does not know."""
    if kind == Kind.STATUS and body:
        return _status(run, body)
    if len(body) <= _STAMP.size or len(body) % 2:
        return None
    first, second = _STAMP.unpack_from(body)
    words = np.frombuffer(body, "<i2", offset=_STAMP.size).astype(np.int64)
    if kind == Kind.SAMPLES and len(words) == FRAME_SAMPLES * len(CHANNELS) and second < LEAD_HZ:
        return Samples(run, first, second, words.reshape(FRAME_SAMPLES, -1))
    if kind == Kind.RESULT and len(words) == (BEAT_WORDS if words[0] & BEAT else SECOND_WORDS):
        return Result(run, first, second, tuple(words.tolist()), lost)
    if kind == Kind.NOTE and len(words) == BEAT_WORDS and words[0] & NOTE == NOTE:
        return Note(run, first, second, tuple(words.tolist()))
    return None
