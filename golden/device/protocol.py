"""The serial protocol of `docs/protocol.md`: its constants, and its frames to and from bytes."""

import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum, IntFlag

import numpy as np

from ..config import INPUT_HZ, Config
from ..designs import DESIGNS, choose
from ..formats import SAMPLE, Integers
from ..model import Model
from ..results import BEAT, BEAT_WORDS, SECOND_WORDS
from .acquisition import AUTO, CHANNELS, CONVERTERS, DEFAULT_LEAD, ELECTRODES, LEAD_HZ, LEADS
from .flash import ERASED, package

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
#: The payload of `Command.INJECT` and of `Command.WEIGHTS`.
BLOCK_BYTES = SAMPLE_BYTES * INPUT_HZ
#: Counters of seconds, frames and results wrap here.
WRAP = 1 << 16
#: The argument of `Command.LEAD` for each choice. Its low bits are always the lead to take now.
CHOICES = {lead: number for number, lead in enumerate(LEADS)} | {AUTO: 0x80 | LEADS.index(DEFAULT_LEAD)}
#: STATUS's `excess` is a signed number of this many bits, below a bit that says that it is there.
EXCESS_BITS = 15

_LONGEST_FRAME = 255
_HEADER, _STAMP, _STATUS = struct.Struct("<BBH"), struct.Struct("<HH"), struct.Struct("<6B5HIH")


class Kind(IntEnum):
    """Frames from the board."""

    SAMPLES = 1
    RESULT = 2
    STATUS = 3


class Command(IntEnum):
    """Frames from the host."""

    IDENTIFY = 0x81
    LEAD = 0x82
    LIMITS = 0x83
    LOAD = 0x84
    RESTART = 0x85
    INJECT = 0x86
    WEIGHTS = 0x87


class Source(IntEnum):
    """The argument of `Command.RESTART`."""

    ADC = 0
    HOST = 1


class Part(IntEnum):
    """The argument of `Command.WEIGHTS`."""

    FIRST = 0
    NEXT = 1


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
    LEAD_OFF = 2
    INJECTING = 4
    #: The board chooses the analysed lead.
    AUTOMATIC = 8
    #: The flash held no good program, so the board analyses nothing.
    NO_PROGRAM = 16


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


@dataclass(frozen=True)
class Status:
    run: int
    version: int
    adc: str
    #: The sequence number of the last command that the board finished, and what it made of it.
    acknowledged: int
    verdict: int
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

    @property
    def moved(self) -> bool:
        """Whether the board has left the default lead by itself."""
        return Flag.AUTOMATIC in self.flags and self.lead != DEFAULT_LEAD


Frame = Samples | Result | Status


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


def loading(model: Model, config: Config) -> list[tuple[Command, int, bytes]]:
    """The commands that load `model`, each with its argument and payload."""
    table = choose("rhythm", config).words(model, config)[:LOAD_WORDS]
    commands = [(Command.LOAD, signature(config), pack_words(table))]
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
                if frame := _decode(kind, run, content[HEADER_BYTES:-CRC_BYTES]):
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


def _decode(kind: int, run: int, body: bytes) -> Frame | None:
    """Nothing for a frame that this version does not know."""
    if kind == Kind.STATUS and body:
        fields = _STATUS.unpack_from(body + bytes(_STATUS.size))
        version, adc, done, verdict, lead, flags, off, *counts, excess, nominal, networks = fields
        return Status(
            run,
            version,
            next((each.name for each in CONVERTERS.values() if each.number == adc), "unknown"),
            done,
            verdict,
            LEADS[lead] if lead < len(LEADS) else "unknown",
            Flag(flags & sum(Flag)),
            tuple(name for bit, name in enumerate(ELECTRODES) if off >> bit & 1),
            *counts,
            rate_hz=_rate(excess, nominal),
            networks=NetworkState(networks % len(NetworkState)),
        )
    if len(body) <= _STAMP.size or len(body) % 2:
        return None
    first, second = _STAMP.unpack_from(body)
    words = np.frombuffer(body, "<i2", offset=_STAMP.size).astype(np.int64)
    if kind == Kind.SAMPLES and len(words) == FRAME_SAMPLES * len(CHANNELS) and second < LEAD_HZ:
        return Samples(run, first, second, words.reshape(FRAME_SAMPLES, -1))
    if kind == Kind.RESULT and len(words) == (BEAT_WORDS if words[0] & BEAT else SECOND_WORDS):
        return Result(run, first, second, tuple(words.tolist()))
    return None
