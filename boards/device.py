"""The whole device, sized for a board."""

from ..golden.config import Config
from ..golden.device.acquisition import find_converter
from ..golden.device.protocol import BAUD
from ..golden.model import Model
from ..hdl.device.device import CONTROLLERS, Device
from .catalog import Board
from .clock import is_ice40


def make_device(
    board: Board,
    config: Config,
    model: Model,
    *,
    adc: str = "ads1298",
    baud: int = BAUD,
    preset: str = "small",
) -> Device:
    platform, converter = board.open(), find_converter(adc)
    board.require(CONTROLLERS[converter.name].PINS)
    return Device(config, model, converter, board.clock_hz, baud, is_ice40(platform), preset)
