"""`ecgate evaluate --task events`: how many episodes are announced and how soon, and how many alarms are false."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ...common.tables import Cell, Table, percent
from ...golden.config import INPUT_HZ, Config
from ...golden.engines import run_fixed
from ...golden.notes import Event, Kind
from ...records.opening.choice import Wanted
from ..folds import Subject
from ..job import Job
from ..labels import record_label
from ..resampling import interval_text
from ..rhythm.af import LONG_LABELLED
from ..rhythm.beats import Score, save_counts
from ..rhythm.cases import Case, database, is_annotated
from .reference import CRITICAL, RATE_ALARMS, Reference, meets

#: Episodes of these kinds are held off on purpose, so only those of `LASTING_S` or more are looked for.
_HELD_OFF = (Kind.AF, *RATE_ALARMS, Kind.bigeminy, Kind.trigeminy, Kind.no_signal)
LASTING_S = 30
_RATE_DATABASES = ("mitdb", "svdb", "nsrdb")


@dataclass(frozen=True)
class Outcome:
    """Of one kind on one record."""

    record: str
    method: str
    kind: Kind
    hours: float
    raised: int
    #: None where the reference cannot tell.
    false: int | None
    #: For each episode that is looked for: the events that overlap it, and the first one's delay if there is any.
    overlapping: list[int]
    delays: list[float]


def applies(record: Path) -> bool:
    return is_annotated(record) or bool((labelled := record_label(record)) and labelled[0] == LONG_LABELLED)


def outcomes(case: Case, method: str, events: Sequence[Event], reference: Reference) -> Iterator[Outcome]:
    duration_s = len(case.millivolts) / INPUT_HZ
    for kind in Kind:
        own, episodes = (
            [each for each in events if each.kind == kind],
            reference.episodes.get(kind, np.zeros((0, 2))),
        )
        episodes = episodes[np.ptp(episodes, axis=1) >= LASTING_S * (kind in _HELD_OFF)]
        met = (
            np.array([meets(episodes, event, duration_s) for event in own], bool)
            .reshape(len(own), len(episodes))
            .T
        )
        delays = [
            max(own[row.argmax()].raised - start, 0)
            for row, (start, _) in zip(met, episodes, strict=True)
            if row.any()
        ]
        false = (
            sum(reference.is_false(event, duration_s) for event in own)
            if kind in reference.episodes
            else None
        )
        yield Outcome(
            case.name, method, kind, duration_s / 3600, len(own), false, met.sum(1).tolist(), delays
        )


def _score(subject: Subject, config: Config, leads: Wanted | None) -> list[Outcome]:
    case = Case.read(subject.record)
    events = run_fixed(case.analysed(subject.record, leads), subject.model, config, "rhythm").events
    return list(outcomes(case, subject.named(), events, Reference.of(case, subject.model.rhythm)))


def _per_hour(own: Sequence[Outcome], only_false: bool) -> float | None:
    """Of several kinds, the sum of their rates, each over the hours in which it can be judged."""
    rates = []
    for kind in {each.kind for each in own}:
        if judged := [each for each in own if each.kind == kind and not (only_false and each.false is None)]:
            count = sum((each.false or 0) if only_false else each.raised for each in judged)
            rates.append(count / sum(each.hours for each in judged))
    return sum(rates) if rates else None


def _times(factor: float, rate: float | None) -> float | None:
    return None if rate is None else factor * rate


def _row(own: Sequence[Outcome]) -> list[Cell]:
    found, wanted = [len(each.delays) for each in own], [len(each.overlapping) for each in own]
    delays, false = [delay for each in own for delay in each.delays], _per_hour(own, True)
    return [
        sum({each.record: each.hours for each in own}.values()),
        sum(wanted),
        sum(found),
        percent(sum(found), sum(wanted)),
        interval_text(found, wanted) if len({each.kind for each in own}) == 1 else None,
        *(np.percentile(delays, [50, 90]).tolist() if delays else [None, None]),
        sum(each.raised for each in own),
        _times(24, _per_hour(own, False)),
        None if false is None else sum(each.false or 0 for each in own),
        false,
        _times(24, false),
    ]


def _by_kind(scored: Sequence[Outcome]) -> Table:
    rows: list[list[Cell]] = []
    names = list(dict.fromkeys(database(each.record) for each in scored))
    for method in dict.fromkeys(each.method for each in scored):
        for name in names + ["all"] * (len(names) > 1):
            own = [
                each for each in scored if each.method == method and name in ("all", database(each.record))
            ]
            for kind in Kind:
                if any(each.raised or each.overlapping for each in own if each.kind == kind):
                    rows.append(
                        [name, method, kind.label, *_row([each for each in own if each.kind == kind])]
                    )
            rows += [[name, method, "any", *_row(own)]] if own else []
    columns = [
        "database",
        "method",
        "kind",
        "hours",
        "episodes",
        "found",
        "Se %",
        "Se interval",
        "median delay s",
    ]
    columns += ["90 % delay s", "events", "events a day", "false", "false an hour", "false a day"]
    notes = [
        "An event is true if it overlaps a reference episode of its kind; flutter excuses AF.",
        f"Of {', '.join(kind.label for kind in _HELD_OFF)}, episodes of {LASTING_S} s or more are looked for.",
        "False events are counted in the records whose reference can tell; a dash stands where none can.",
    ]
    return Table("Events", columns, rows, notes)


def _targets(scored: Sequence[Outcome]) -> Table:
    rows: list[list[Cell]] = []
    for method in dict.fromkeys(each.method for each in scored):

        def chosen(kinds: Sequence[Kind], *names: str, method: str = method) -> list[Outcome]:
            own = (each for each in scored if each.method == method and each.kind in kinds)
            return [each for each in own if database(each.record) in names]

        af, rate = chosen([Kind.AF], "mitdb"), chosen(RATE_ALARMS, *_RATE_DATABASES)
        vf, critical = chosen([Kind.VF], "cudb"), chosen(CRITICAL, "nsrdb")
        for_af, for_vf = ([n for each in own for n in each.overlapping] for own in (af, vf))
        for figure, own, value, target in (
            (
                f"AF episodes of {LASTING_S} s or more found, %",
                af,
                percent(sum(map(bool, for_af)), len(for_af)),
                ">= 90",
            ),
            ("false AF events an hour", af, _per_hour(af, True), "<= 0.3"),
            ("rate alarms a day", rate, _times(24, _per_hour(rate, False)), "<= 60"),
            (
                "VF events for an episode, mean",
                vf,
                float(np.mean(found)) if (found := list(filter(None, for_vf))) else None,
                None,
            ),
            ("VF events for an episode, most", vf, max(for_vf, default=None), "<= 2"),
            ("critical events in 3 h", critical, _times(3, _per_hour(critical, False)), "<= 1"),
        ):
            if own:
                names = ", ".join(dict.fromkeys(database(each.record) for each in own))
                rows.append([figure, names, method, value, target])
    note = (
        f"Critical are {', '.join(kind.label for kind in CRITICAL)}. Rate alarms count whether true or false."
    )
    return Table(
        "Events against their targets", ["figure", "database", "method", "value", "target"], rows, [note]
    )


def evaluate(records: list[Path], job: Job) -> list[Table]:
    """With `out`, saves every record's counts in that folder."""
    work = partial(_score, config=job.config, leads=job.leads)
    by_record = list(job.each(work, job.subjects(records)))
    if job.out is not None:
        save_counts(
            [Score(own[0].record, own[0].method, _counts(own)) for own in by_record], job.out / "events.csv"
        )
    scored = [each for own in by_record for each in own]
    return [table for table in (_by_kind(scored), _targets(scored)) if table.rows]


def _counts(own: Sequence[Outcome]) -> Counter[str]:
    counts: Counter[str] = Counter()
    for each in own:
        values = {
            "episodes": len(each.overlapping),
            "found": len(each.delays),
            "events": each.raised,
            "false": each.false,
        }
        counts.update({f"{each.kind.label} {name}": n for name, n in values.items() if n is not None})
    return counts
