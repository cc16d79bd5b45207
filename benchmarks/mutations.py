"""Plants one bug at a time in a copy of the sources, as someone who edits them might. `verify` must catch each.

    python benchmarks/mutations.py [NAME...]

About half a minute for each. Exits with 1 if a bug survives.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Mutation:
    file: str
    right: str
    wrong: str
    preset: str = "small"

    def planted(self) -> str:
        source = (ROOT / self.file).read_text()
        if source.count(self.right) != 1:
            raise ValueError(f"{self.file} has '{self.right}' {source.count(self.right)} times, not once")
        return source.replace(self.right, self.wrong)


MUTATIONS = {
    "shock-inverted": Mutation("hdl/top.py", "shock.eq((packets.word", "shock.eq(~(packets.word"),
    "last-early": Mutation("hdl/top.py", "self.last.eq(left == 1)", "self.last.eq(left == 2)"),
    "classes-swapped": Mutation("golden/vf/codebook.py", "return vf - highest", "return highest - vf"),
    "newton-sign": Mutation("golden/vf/tracker.py", "mul(b2, c1) - mul(b1, c2)", "mul(b1, c2) - mul(b2, c1)"),
    "octant": Mutation("golden/vf/poles.py", "- hz if steep else", "- hz if steep or real < 0 else"),
    "divider-unsaturated": Mutation(
        "hdl/arithmetic.py", "Cat(fits | overflow, quotient)", "Cat(fits, quotient)"
    ),
    "comparison-overflows": Mutation(
        "hdl/microcode/sequencer.py", "~total[WORD.bits]", "~total[WORD.bits - 1]"
    ),
    # The float model shares this limit, so that only the search for overflows can tell.
    "accumulator-overflows": Mutation("golden/vf/filters.py", "LIMIT_MV = 31", "LIMIT_MV = 127"),
    "burg-sum-narrow": Mutation(
        "hdl/vf/burg.py", "error_bits - 1 + config.segment", "error_bits - 2 + config.segment"
    ),
    "fast-early-wrap": Mutation(
        "hdl/products.py", "word[-1] | word[DSP_BITS - 1 : -1].all()", "word[-1]", "fast"
    ),
    "fast-reseed-late": Mutation("hdl/vf/newton.py", "== PATIENCE - 1", "== PATIENCE", "fast"),
    "fast-tied-radii": Mutation(
        "hdl/vf/poles.py", "pole.radius > each.radius", "pole.radius >= each.radius", "fast"
    ),
}


def first_catch(copy: Path, preset: str) -> str:
    """The first mismatch that `verify` prints on the sources in `copy`; empty if there is none."""
    command = [sys.executable, "-m", "ecgate.cli.main", "verify", "--design", "vf", "--preset", preset]
    command += ["--simulator", "verilator", "--seconds", "5"]
    environment = os.environ | {"PYTHONPATH": str(copy)}
    with subprocess.Popen(
        command, cwd=copy, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        lines = []
        for line in process.stdout or ():
            if "MISMATCH" in line:
                process.terminate()
                return line.strip()
            lines.append(line)
    if process.returncode:
        raise RuntimeError(f"verify broke down, which is no catch:\n{''.join(lines)}")
    return ""


def catches(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"][
        "package-dir"
    ].values()
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "ecgate")
        for folder in folders:
            shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
        for name in names:
            mutation = MUTATIONS[name]
            (copy / mutation.file).write_text(mutation.planted())
            yield name, first_catch(Path(scratch), mutation.preset)
            shutil.copy2(ROOT / mutation.file, copy / mutation.file)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(MUTATIONS))
    names = parser.parse_args().names or list(MUTATIONS)
    if unknown := set(names) - set(MUTATIONS):
        parser.error(f"no mutation '{min(unknown)}'; choose from {', '.join(MUTATIONS)}")
    caught = 0
    for name, line in catches(names):
        print(f"{name}: {line or 'SURVIVED'}", flush=True)
        caught += bool(line)
    print(f"{caught} of {len(names)} caught")
    sys.exit(caught < len(names))


if __name__ == "__main__":
    main()
