"""What ecgate's components share: the shapes of their streams, and attributes of their memories."""

from amaranth import ShapeLike, signed
from amaranth.lib import data, stream, wiring

from ..golden.formats import SAMPLE, WORD

SAMPLE_SHAPE = signed(SAMPLE.bits)
WORD_SHAPE = signed(WORD.bits)
#: A word of a result packet; see `golden.results`.
RESULT_SHAPE = signed(16)
#: One word for the loadable table.
TABLE_WRITE = data.StructLayout({"data": signed(16), "address": 8})

#: Attributes of a memory whose read data is ignored when the same word is written in the same clock.
#: Synthesis would otherwise spend logic on returning the old word.
NO_COLLISIONS = {"no_rw_check": 1}
#: Also, every word is written before it is read, so `hdl.verilog` exports no first contents.
SCRATCH_MEMORY = NO_COLLISIONS | {"scratch": 1}
#: And it is so small that synthesis should not spend a block RAM on it.
SMALL_MEMORY = SCRATCH_MEMORY | {"ram_style": "distributed"}


def takes(shape: ShapeLike) -> wiring.Member:
    return wiring.In(stream.Signature(shape))


def gives(shape: ShapeLike) -> wiring.Member:
    return wiring.Out(stream.Signature(shape))
