"""The blocks as components that stand alone, each with streams `i` and `o`."""

from ..common.errors import InputError
from ..golden.blocks import BLOCKS
from ..golden.config import Config
from ..golden.designs import DESIGNS, filled_table
from ..golden.model import Model
from ..golden.storage import table_words
from .designs import require_preset
from .microcode.places import Port
from .microcode.program import compile_kernel
from .microcode.sequencer import Sequencer
from .network.block import NetworkBlock
from .vf.burg import Burg
from .vf.codebook import Codebook
from .vf.poles import Poles
from .vf.tracker import Tracker

NAMES = ("burg", *BLOCKS, "network")


class KernelBlock(Sequencer):
    """One of `golden.blocks.BLOCKS` on a sequencer of its own, with `load` if it reads the table.

    At most `cycles` clocks per packet. Bit-true to `Block.model`.
    """

    def __init__(self, name: str, config: Config, model: Model) -> None:
        block = BLOCKS[name]
        state, constants, table = block.records()
        program = compile_kernel(block.kernel, (state, constants.of(config), table, Port("i"), Port("o")))
        self.cycles, self.reset_cycles = program.worst_cycles, program.reset_cycles + 2
        super().__init__(program, table=table_words(filled_table(table, model, config)) * program.reads_table)


Block = Burg | Tracker | Poles | Codebook | KernelBlock | NetworkBlock


def make_block(name: str, config: Config, model: Model, preset: str = "small") -> Block:
    """One block for one lead, whatever `config.channels`. It takes at most `cycles` clocks for a packet."""
    if name not in NAMES:
        raise InputError(f"there is no block '{name}'; choose from {', '.join(NAMES)}")
    match name, require_preset(preset):
        case "burg", _:
            return Burg(config, parallel=preset == "fast")
        case "tracker", "fast":
            return Tracker(config.replace(channels=1))
        case "poles", "fast":
            return Poles(config)
        case "codebook", "fast":
            return Codebook(DESIGNS["vf"].words(model, config))
        case "network", _ if model.networks:
            return NetworkBlock(model.networks)
        case "network", _:
            raise InputError(
                f"the model '{model.name}' has no networks; give a --model that has, such as default"
            )
    return KernelBlock(name, config, model)
