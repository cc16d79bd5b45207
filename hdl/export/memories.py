"""The memories of some Verilog, and their first contents as `$readmemh` files."""

import math
import re
from dataclasses import dataclass

_MODULE = re.compile(r"^module \\?([^ (]+).*?^endmodule", re.MULTILINE | re.DOTALL)
_FILLED = re.compile(
    r"^  reg \[(\d+):0\] (\S+) +\[\d+:0\];\n((?:  initial begin\n(?:    .*\n)*  end\n)+)", re.MULTILINE
)
_IN_SPRAM = re.compile(r'^  \(\* ram_style = "huge" \*\)\n(?:  \(\*.*\n)*  reg .*\n', re.MULTILINE)
_MEMORY = re.compile(r"^  reg \[(\d+):0\] \S+ +\[(\d+):0\];", re.MULTILINE)
_WORD = re.compile(r"\] = \d+'([bdh])(\w+);")
#: The words and bits that an iCE40's block RAM can be arranged as, and how many the UP5K has.
_ICE40_SHAPES = ((256, 16), (512, 8), (1024, 4), (2048, 2))
ICE40_BLOCKS = 30
_MOST_FLIP_FLOPS = 256


def hex_lines(words: list[int], bits: int) -> str:
    return "".join(f"{word & (1 << bits) - 1:0{(bits + 3) // 4}x}\n" for word in words)


@dataclass(frozen=True)
class Contents:
    #: From the top module down.
    path: str
    bits: int
    words: list[int]

    @property
    def file(self) -> str:
        return re.sub(r"\W+", "_", self.path) + ".mem"

    @property
    def text(self) -> str:
        return hex_lines(self.words, self.bits)


def memories(verilog: str) -> list[tuple[int, int]]:
    """The words and bits of each, with first contents or without."""
    return [(int(last) + 1, int(top) + 1) for top, last in _MEMORY.findall(verilog)]


def ice40_blocks(verilog: str) -> int:
    """At least: a second read port takes a copy, and a small memory may become flip-flops."""
    return sum(
        min(math.ceil(words / depth) * math.ceil(bits / width) for depth, width in _ICE40_SHAPES)
        for words, bits in memories(_IN_SPRAM.sub("", verilog))
        if words * bits > _MOST_FLIP_FLOPS
    )


def split_contents(verilog: str) -> tuple[str, list[Contents]]:
    """The same design with `$readmemh` in place of each list of assignments, and what its files must hold."""
    found: list[Contents] = []

    def in_module(module: re.Match[str]) -> str:
        def replaced(memory: re.Match[str]) -> str:
            words = [
                int(digits, {"b": 2, "d": 10, "h": 16}[base]) for base, digits in _WORD.findall(memory[3])
            ]
            found.append(Contents(module[1] + "." + memory[2].lstrip("\\"), int(memory[1]) + 1, words))
            return memory[0].replace(memory[3], f'  initial $readmemh("{found[-1].file}", {memory[2]} );\n')

        return _FILLED.sub(replaced, module[0])

    return _MODULE.sub(in_module, verilog), found
