"""The register map. The RTL, the datasheet and the C header are all made from it. Offsets and bits are public."""

import importlib.metadata
import re
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Self

from amaranth import Shape
from amaranth.lib import data

from ...golden import results
from ...golden.config import Config
from ...golden.designs import Design
from ...golden.model import Model
from ...golden.network.image import APPEND, REWIND
from ...golden.notes import Kind
from ..component import TABLE_WRITE
from ..registers import Register as TableField
from ..registers import registers as table_fields
from .packets import ALARMS, FLAGS, LONGEST, SECOND

#: "ECGA".
IDENTITY = 0x45434741
#: The table is the upper half of the window, with a register for each word.
TABLE_OFFSET = 4 << TABLE_WRITE["address"].width
ADDRESS_BITS = TABLE_OFFSET.bit_length()
SAMPLE_DEPTH = 33
#: From here on stand the words of the latest second's packet, in its order. They are 0 until there is one.
_SECOND_OFFSET = 0x80
#: Where the alarms' bits start in the registers for interrupts.
_ALARM_CAUSES = 16
_CAUSES = {
    "second": "a second has been judged",
    "change": "its rhythm or its alarms differ from those of the second before",
    "beat": "a beat has been reported",
    "r_pulse": "a QRS complex rises",
    "results": "the FIFO holds a packet. It follows the FIFO, and cannot be cleared",
    "overflow": "a packet found no room in the FIFO, and was dropped whole",
    "sample_lost": "`sample` was written with no room, and the sample was dropped",
    "event": "`active_events` has changed",
}

Access = Literal["read", "write", "read, write", "read, clear"]


class Field(NamedTuple):
    name: str
    lowest: int
    bits: int
    meaning: str
    #: What it holds after reset, or for good.
    first: int = 0

    @property
    def mask(self) -> int:
        return (1 << self.bits) - 1 << self.lowest


@dataclass(frozen=True)
class Register:
    name: str
    #: In bytes.
    offset: int
    #: With `clear`, writing a 1 to a bit clears it.
    access: Access
    meaning: str
    #: With none it is one number.
    fields: tuple[Field, ...] = ()
    constant: int | None = None

    def __getitem__(self, name: str) -> Field:
        return {each.name: each for each in self.fields}[name]

    @property
    def first(self) -> int:
        return self.constant or sum(field.first << field.lowest for field in self.fields)

    @property
    def mask(self) -> int:
        return sum(field.mask for field in self.fields) or 0xFFFF_FFFF

    @property
    def layout(self) -> data.FlexibleLayout:
        fields = self.fields or (Field("value", 0, 32, ""),)
        return data.FlexibleLayout(
            32, {each.name: data.Field(Shape(each.bits), each.lowest) for each in fields}
        )


def _constant(name: str, offset: int, meaning: str, *fields: Field) -> Register:
    return Register(name, offset, "read", meaning, fields, sum(each.first << each.lowest for each in fields))


def _under(mask: int, name: str, meaning: str) -> Field:
    return Field(name, (mask & -mask).bit_length() - 1, mask.bit_count(), meaning)


@dataclass(frozen=True)
class RegisterMap:
    table: list[TableField]
    channels: int
    leads: int
    sample_bits: int
    has_beats: bool
    has_networks: bool

    @classmethod
    def of(cls, design: Design, config: Config, model: Model, sample_bits: int) -> Self:
        table = table_fields(design.table, design.words(model, config), config)
        return cls(
            table,
            config.channels,
            config.leads,
            sample_bits,
            design.has_beats,
            design.has_beats and bool(model.networks),
        )

    def __getitem__(self, name: str) -> Register:
        return {each.name: each for each in self.registers}[name]

    @property
    def table_words(self) -> list[int]:
        return [word for field in self.table for word in field.words]

    @property
    def result_depth(self) -> int:
        """Words in the FIFO: at least two rounds of all leads."""
        return max(256, 1 << (2 * LONGEST * self.channels).bit_length())

    @cached_property
    def registers(self) -> list[Register]:
        listed = [*self._identity(), *self._control(), *self._latest(), *self._streams()]
        # Firmware that was built with another header would set the wrong limits.
        shape = [(each.name, each.offset, [field[:3] for field in each.fields]) for each in listed]
        shape += [(each.name, each.address, [len(each.words), str(each.format)]) for each in self.table]
        meaning = "a checksum of this map and the table's fields, to hold against the header's"
        listed.append(Register("layout", 0x0C, "read", meaning, constant=zlib.crc32(repr(shape).encode())))
        return sorted(listed, key=lambda each: each.offset)

    def _identity(self) -> list[Register]:
        major, minor, patch = map(int, re.findall(r"\d+", importlib.metadata.version("ecgate"))[:3])
        return [
            Register("identity", 0x00, "read", "the letters ECGA", constant=IDENTITY),
            _constant(
                "version",
                0x04,
                "of ecgate",
                Field("patch", 0, 8, "third number", patch),
                Field("minor", 8, 8, "second number", minor),
                Field("major", 16, 8, "first number", major),
            ),
            _constant(
                "features",
                0x08,
                "what this core has",
                Field("channels", 0, 8, "leads that take turns, each with its own results", self.channels),
                Field("sample_bits", 8, 8, "the width of a sample", self.sample_bits),
                Field("table_words", 16, 9, "the table's length", len(self.table_words)),
                Field("leads", 25, 2, "leads that take turns, and are judged together", self.leads),
                Field("beats", 30, 1, "beats, AF and rate alarms", self.has_beats),
                Field("networks", 31, 1, "the network unit", self.has_networks),
            ),
        ]

    def _control(self) -> list[Register]:
        causes = [Field(name, bit, 1, meaning) for bit, (name, meaning) in enumerate(_CAUSES.items())]
        causes += [
            Field(name, bit, 1, f"the alarm `{name}` has come on")
            for bit, name in enumerate(ALARMS, _ALARM_CAUSES)
        ]
        return [
            Register(
                "control",
                0x10,
                "read, write",
                "settings",
                (
                    Field("collect", 0, 1, "packets go into the FIFO", first=1),
                    Field("channel", 8, 6, "the lead that `alarms` and the latest second's registers show"),
                ),
            ),
            Register(
                "restart",
                0x14,
                "write",
                "any word resets the core, the FIFOs and the latest results. The table, `control` and the "
                "interrupts' registers stay",
            ),
            Register(
                "state",
                0x18,
                "read",
                "what can be done now",
                (
                    Field("idle", 0, 1, "the core only waits for a sample"),
                    Field("sample_room", 1, 1, "`sample` can be written"),
                    Field(
                        "table_busy",
                        2,
                        1,
                        "a write to the table waits for the core; a further access there holds the bus",
                    ),
                    Field("overrun", 3, 1, "the input stage, if there is one, has lost a sample"),
                    Field("packets", 16, 16, "whole packets in the FIFO"),
                ),
            ),
            Register(
                "irq_pending", 0x20, "read, clear", "what has happened, whether enabled or not", tuple(causes)
            ),
            Register(
                "irq_enable",
                0x24,
                "read, write",
                "`irq` is high while one of these is pending",
                tuple(causes),
            ),
        ]

    def _latest(self) -> list[Register]:
        status = [_under(results.RHYTHM_MASK, "rhythm", "the rhythm's code")]
        status += [_under(flag.mask, name, flag.meaning) for name, flag in FLAGS.items()]
        alarms = [Field(name, bit, 1, alarm.meaning) for bit, (name, alarm) in enumerate(ALARMS.items())]
        words = [
            Register(
                name,
                _SECOND_OFFSET + 4 * place,
                "read",
                word.meaning + (f"; signed, {word.format}" if word.format else ""),
                tuple(status) if name == "status" else (),
            )
            for place, (name, word) in enumerate(SECOND.items())
        ]
        return [
            Register("seconds", 0x30, "read", "how many segments of every lead have been judged"),
            Register("alarms", 0x34, "read", "the alarms that are on", tuple(alarms)),
            Register(
                "active_events",
                0x38,
                "read",
                "the alarms after their hold-offs, as a person should be told; needs `send_notes`",
                tuple(Field(kind.name.lower(), kind.value, 1, f"the event `{kind.label}`") for kind in Kind),
            ),
            *words,
        ]

    def _streams(self) -> list[Register]:
        result = (
            Field("word", 0, 16, "a word of a packet"),
            Field("last", 16, 1, "it is the packet's last"),
            Field("channel", 17, 6, "the packet's lead"),
            Field("valid", 31, 1, "0 if the FIFO holds no whole packet"),
        )
        weights = [
            Register(
                "weights_rewind", TABLE_OFFSET + 4 * REWIND, "write", "any word goes back to the first weight"
            ),
            Register("weights", TABLE_OFFSET + 4 * APPEND, "write", "the next word of the networks' weights"),
        ]
        return [
            Register("sample", 0x50, "write", f"a sample, as on the stream; {SAMPLE_DEPTH} can wait"),
            Register("result", 0x54, "read", f"takes a word from the FIFO of {self.result_depth}", result),
            *(weights if self.has_networks else []),
        ]
