"""Puts a bitstream on a board with the board's usual programmer."""

import logging
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ..common.errors import FlowError, InputError
from .catalog import Board

log = logging.getLogger(__name__)

#: openFPGALoader's refusal, and the sizes by the identity that it names.
_WRONG_SIZE = re.compile(r"bitstream has 0x\w+ hardware requires (0x[0-9a-fA-F]+)")
_ECP5_SIZES = {0x21111043: "12F", 0x41111043: "25F", 0x41112043: "45F", 0x41113043: "85F"}


def program(board: Board, bitstream: Path) -> None:
    """As in Amaranth, a variable such as `ICEPROG` or `DFU_UTIL` can name the tool."""
    if not bitstream.is_file():
        raise InputError(f"{bitstream}: no such bitstream; make it with `ecgate build`")
    commands = [_found(command, board, bitstream) for command in (board.prepare, board.programmer) if command]
    if board.advice:
        log.info(f"To be programmed, the board must be in its bootloader: {board.advice}")
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copy(bitstream, folder)
        for command in commands:
            status, output = _run([*command, copy])
            if wrong := _WRONG_SIZE.search(output):
                size = _ECP5_SIZES.get(int(wrong[1], 16), "SIZE")
                raise FlowError(
                    f"{bitstream} is for another FPGA than the board has, and was not written; "
                    f"build it with --fpga {size}"
                )
            if status and not (board.success and re.search(board.success, output)):
                raise FlowError(
                    f"{Path(command[0]).name} could not program {bitstream}; "
                    f"{board.advice + ', and ' if board.advice else ''}check the USB cable, "
                    "and that you may open the device"
                )


def _run(command: Sequence[str]) -> tuple[int, str]:
    """Shows the output as it comes, since writing a flash is slow, and gives it with the exit status."""
    output = ""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        assert process.stdout
        while text := os.read(process.stdout.fileno(), 4096).decode(errors="replace"):
            print(text, end="", file=sys.stderr, flush=True)
            output += text
    return process.returncode, output


def _found(command: Sequence[str], board: Board, bitstream: Path) -> list[str]:
    name, *arguments = command
    if path := shutil.which(os.environ.get(name.upper().replace("-", "_")) or name):
        return [path, *arguments]
    raise FlowError(f"{bitstream} is built, but {name} is missing; install {board.install} and try again")
