"""Plants one bug at a time in a copy of the sources, and tells which check catches it.

    python benchmarks/mutations.py [NAME...]
    python benchmarks/mutations.py --random 60 [--seed N] [--under golden/rhythm] [--all-tests] [--jobs N]

The first form plants the named bugs, and exits with 1 unless `verify` catches each. The second draws bugs until so many
have changed behaviour, and exits with 1 if fewer than 95 % are caught, or 75 % by `verify`. A run goes on where the
last one stopped; after an edit it tries again whatever `verify` did not catch. Delete --out to start afresh.
"""

import argparse
import json
import sys
import threading
from collections import Counter
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from queue import SimpleQueue

from ecgate.common.files import write
from ecgate.common.memo import digest
from planting.bugs import Bug, drawn
from planting.named import NAMED
from planting.trial import Copy, Outcome

ROOT = Path(__file__).parents[1]
#: The outcomes of bugs that are known to change behaviour.
COUNTED = Outcome.verify, Outcome.tests, Outcome.missed


def outcomes(
    bugs: Iterable[Bug], attempt: Callable[[Bug], tuple[Outcome, str]], log: Path, state: str, jobs: int = 1
) -> Generator[tuple[Bug, Outcome, str], None, None]:
    """In order. Takes from `log` what still holds for sources in this `state`, and adds the rest to it."""
    known, writing = json.loads(log.read_text()) if log.exists() else {}, threading.Lock()

    def outcome_of(bug: Bug) -> tuple[Bug, Outcome, str]:
        name, line, then = known.get(repr(bug), (None, "", None))
        if then != state and name != Outcome.verify.name:
            outcome, line = attempt(bug)
            with writing:
                known[repr(bug)] = (name := outcome.name), line, state
                write(log, json.dumps(known, indent=1))
        return bug, Outcome[name], line

    pool = ThreadPoolExecutor(jobs)
    try:
        yield from pool.map(outcome_of, bugs)
    finally:
        pool.shutdown(cancel_futures=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMED))
    parser.add_argument("--random", type=int, metavar="COUNT", help="draw bugs in place of the named ones")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--under", nargs="+", default=["golden", "hdl"], metavar="PATH", help="where to draw")
    parser.add_argument(
        "--all-tests", action="store_true", help="try a survivor on every test, not only the related"
    )
    parser.add_argument(
        "--out", type=Path, default=ROOT / "out" / "mutations", help="for the copies and the log"
    )
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="bugs at a time, each in a copy")
    given = parser.parse_args()
    if unknown := set(given.names) - set(NAMED):
        parser.error(f"no mutation '{min(unknown)}'; choose from {', '.join(NAMED)}")
    if given.random is not None and (given.names or given.random < 1):
        parser.error("give names, or --random with a count of 1 or more")
    if given.jobs < 1:
        parser.error("give --jobs of 1 or more")
    if missing := [each for each in given.under if not (ROOT / each).exists()]:
        parser.error(f"there is no '{missing[0]}' in {ROOT}")

    bugs = (
        drawn(ROOT, given.under, given.seed)
        if given.random
        else [NAMED[each] for each in given.names or NAMED]
    )
    copies = SimpleQueue[Copy]()
    for number in range(given.jobs):
        copies.put(Copy(ROOT, given.out / str(number)))

    def attempt(bug: Bug) -> tuple[Outcome, str]:
        copy = copies.get()
        try:
            return copy.attempt(bug, given.all_tests)
        finally:
            copies.put(copy)

    tally, log = Counter[Outcome](), given.out / "log.json"
    state = digest([ROOT / each for each in ("golden", "hdl", "sim", "tests")]) + " all" * given.all_tests
    if not given.random:
        (log := given.out / "named.json").unlink(missing_ok=True)
    with closing(outcomes(bugs, attempt, log, state, given.jobs)) as tried:
        for bug, outcome, line in tried:
            print(f"{bug}\n    {outcome}{': ' * bool(line)}{line}", flush=True)
            tally[outcome] += 1
            if sum(tally[each] for each in COUNTED) == given.random:
                break

    print(*(f"{tally[each]} {each}" for each in Outcome), sep="\n")
    alone, together = tally[Outcome.verify], tally[Outcome.verify] + tally[Outcome.tests]
    if not given.random:
        sys.exit(alone < len(bugs))
    counted = sum(tally[each] for each in COUNTED)
    print(
        f"Of {counted} that change behaviour, verify and the tests catch {together}, and verify alone {alone}"
    )
    sys.exit(together < 0.95 * counted or alone < 0.75 * counted)


if __name__ == "__main__":
    main()
