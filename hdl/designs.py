"""The cores, by name."""

from ..common.errors import InputError
from ..golden.config import Config
from ..golden.designs import choose
from ..golden.model import Model
from .core import SmallCore
from .vf.fast import FastCore

PRESETS = ("small", "fast")
Core = SmallCore | FastCore


def require_preset(preset: str) -> str:
    if preset not in PRESETS:
        raise InputError(f"there is no preset '{preset}'; choose {' or '.join(PRESETS)}")
    return preset


def make_core(
    design: str,
    preset: str,
    config: Config,
    model: Model,
    large_memory: bool = False,
    own_clocks: bool = False,
) -> Core:
    """The rhythm design's beat logic is sequential, so its fast preset differs only in a parallel Burg unit."""
    require_preset(preset)
    chosen = choose(design, config)
    if (design, preset) == ("vf", "fast"):
        return FastCore(config, model)
    if config.channels > 1:
        raise InputError(
            f"the small preset takes one lead, not {config.channels} 'channels'; use --preset fast"
        )
    return SmallCore(chosen, config, model, large_memory, preset == "fast", own_clocks)
