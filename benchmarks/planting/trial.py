"""Trying one bug in a copy of the sources: the cheapest check first, up to the first catch."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from enum import StrEnum
from importlib.util import cache_from_source
from pathlib import Path

from .bugs import Bug

#: The longest that any one check may take.
PATIENCE_S = 1800
#: The sources that no core has.
_DEVICE = ("golden/device/", "hdl/device/", "hdl/uart")
#: The options of each `verify`, and the sources in which it sees what an earlier one cannot.
VERIFY = {
    "--design rhythm": ("golden/", "hdl/"),
    "--device": (
        *_DEVICE,
        "hdl/store",
        "hdl/core",
        "hdl/network/unit",
        "hdl/microcode/sequencer",
        "hdl/plumbing",
    ),
    "--design vf --preset fast": (
        "golden/vf/",
        "hdl/vf/",
        "hdl/microcode/",
        "hdl/products",
        "hdl/plumbing",
        "hdl/top",
    ),
    "--design vf": ("golden/vf/", "hdl/core", "hdl/microcode/"),
    "--design rhythm --bus wishbone": ("hdl/bus/",),
    "--design rhythm --bus axi-lite": ("hdl/bus/",),
}
#: Of these the rhythm core has little or nothing, so it goes last.
_NOT_RHYTHM = ("hdl/vf/", "hdl/microcode/pipeline", "hdl/products", "hdl/plumbing", "hdl/bus/")
#: And these are in no design that `verify` simulates.
_UNVERIFIED = ("hdl/export/", "hdl/bridge")
_CATCHES = ("MISMATCH", "of the mismatch in", "cocotb failed")
_VERIFY = ("-m", "ecgate.cli.main", "verify", "--seconds", "5")
_PYTEST = ("-m", "pytest", "-xq", "--tb=no", "-p", "no:cacheprovider")
_WITNESS, _OWN_TESTS = ("benchmarks/planting/witness.py",), "tests/sim/regression/test_mutations.py"


class Outcome(StrEnum):
    verify = "caught by verify"
    tests = "caught by the tests"
    missed = "MISSED, and findings change"
    undecided = "UNDECIDED, since only numbers or exported text change"
    inert = "no change seen"
    broken = "breaks down"


def verifications(file: str) -> list[str]:
    chosen = [options for options, seen in VERIFY.items() if file.startswith(seen)]
    if file.startswith(_DEVICE):
        return ["--device"]
    if file.startswith(_NOT_RHYTHM):
        chosen.append(chosen.pop(0))
    return [] if file.startswith(_UNVERIFIED) else chosen


def tests_of(root: Path, file: str) -> tuple[list[str], list[str]]:
    """The test files that are named after `file` or import it, and then the others of its folder's kind."""
    source = Path(file)
    package = ".".join(["ecgate", *source.parent.parts])
    near, further = [], []
    for path in sorted((root / "tests").rglob("test_*.py")):
        text, name = path.read_text(), path.relative_to(root)
        akin = name.parts[1] in source.parts[:2]
        imports = f"{package}.{source.stem} " in text or (f"{package} import" in text and source.stem in text)
        if str(name) == _OWN_TESTS:
            continue
        if akin and name.stem == f"test_{source.stem}":
            near.insert(0, str(name))
        elif akin and imports:
            near.append(str(name))
        elif akin or imports or name.name == "test_regression.py":
            further.append(str(name))
    return near, further


class Copy:
    """The sources of `root` in `folder`. Caches go by a file's place and time, so a copy keeps both."""

    def __init__(self, root: Path, folder: Path) -> None:
        self._tree = folder.absolute() / "ecgate"
        shutil.rmtree(self._tree, ignore_errors=True)
        shutil.copytree(root, self._tree, ignore=shutil.ignore_patterns(".*", "out", "build", "__pycache__"))
        self._environment = os.environ | {"PYTHONPATH": str(self._tree.parent), "PYTHONDONTWRITEBYTECODE": ""}
        self._environment.setdefault("ECGATE_DATA", str(root.absolute().parent / "shared" / "data"))
        self._sound: dict[str, str] = {}

    @contextmanager
    def _planted(self, bug: Bug) -> Iterator[None]:
        path, source = self._tree / bug.file, bug.planted(self._tree)
        kept, bytecode = path.rename(path.with_suffix(".right")), Path(cache_from_source(str(path)))
        try:
            bytecode.unlink(missing_ok=True)
            path.write_text(source)
            yield
        finally:
            kept.replace(path)
            bytecode.unlink(missing_ok=True)

    def _run(self, arguments: Sequence[str], until: Sequence[str] = ()) -> tuple[int | None, str]:
        """Python's exit status and last line; or None and the first line that has one of `until`."""
        with subprocess.Popen(
            [sys.executable, *arguments],
            cwd=self._tree,
            env=self._environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        ) as process:

            def stop() -> None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)

            (timer := threading.Timer(PATIENCE_S, stop)).start()
            try:
                line = ""
                for line in filter(None, map(str.strip, process.stdout or ())):
                    if any(word in line for word in until):
                        return None, line
                return process.wait(), line
            finally:
                timer.cancel()
                if process.returncode is None:
                    stop()

    def _check(self, bug: Bug, arguments: Sequence[str], until: Sequence[str] = ()) -> tuple[int | None, str]:
        with self._planted(bug):
            return self._run(arguments, until)

    def _without_bug(self, arguments: Sequence[str], until: Sequence[str] = ()) -> str:
        """The last line of a check that must pass, which runs only once."""
        if (key := " ".join(arguments)) not in self._sound:
            status, line = self._run(arguments, until)
            if status != 0:
                raise RuntimeError(f"`python {key}` fails without any bug; mend that first: {line}")
            self._sound[key] = line
        return self._sound[key]

    def attempt(self, bug: Bug, all_tests: bool = False) -> tuple[Outcome, str]:
        """What becomes of `bug`, and the line that says so. A check counts only if it passes without the bug."""
        for options in verifications(bug.file):
            simulated = "--design" in options and "--bus" not in options
            command = [*_VERIFY, *options.split(), *["--simulator", "verilator"] * simulated]
            status, line = self._check(bug, command, _CATCHES)
            if status != 0:
                self._without_bug(command, _CATCHES)
                return Outcome.broken if status else Outcome.verify, line

        usual = json.loads(self._without_bug(_WITNESS))
        status, line = self._check(bug, _WITNESS)
        if status:
            return Outcome.broken, line
        changed = [name for name, value in json.loads(line).items() if value != usual[name]]

        near, further = tests_of(self._tree, bug.file)
        files = near + (further if changed or bug.file.startswith(_UNVERIFIED + _DEVICE) else [])
        rest = ["tests", *(f"--ignore={each}" for each in (*files, _OWN_TESTS))]
        for chosen in filter(None, (files, rest * (all_tests and bool(changed)))):
            status, line = self._check(bug, [*_PYTEST, *chosen], ("FAILED ", "ERROR "))
            if status is None:
                self._without_bug([*_PYTEST, line.partition(" - ")[0].partition(" ")[2]])
            if status != 0:
                return Outcome.broken if status else Outcome.tests, line
        if "findings" in changed:
            return Outcome.missed, ""
        return Outcome.undecided if changed else Outcome.inert, " and ".join(changed)
