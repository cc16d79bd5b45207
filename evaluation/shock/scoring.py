"""Tables of shock advice against the reference: by class, every second, by episode and by record."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...common.tables import Cell, Table, percent
from ...golden.formats import Floats
from ..annotations import CLEAN_S, Flags, Label, spans
from ..resampling import interval_text, lower_limit
from .cases import NORMAL_SINUS, RAPID_BPM, Case

#: The specificity at which ROC curves are compared, in percent.
COMPARED_SP = 98.5
_WORST = 5
#: The AHA's goals in percent, each with that for its one-sided 90 % lower confidence limit.
VF_GOAL, VT_GOAL, SINUS_GOAL, OTHER_GOAL, ASYSTOLE_GOAL = (90, 87), (75, 67), (99, 97), (95, 88), (95, 92)


@dataclass(frozen=True)
class Scored:
    """A record with a score for each decision; above zero is advice."""

    case: Case
    scores: Floats

    @property
    def advice(self) -> Flags:
        return self.scores > 0


def tally(
    scored: Sequence[Scored], chosen: Callable[[Case], Flags], advised: bool
) -> tuple[list[int], list[int]]:
    """For each record, how many of the chosen decisions went the given way, and how many there are."""
    picked = [each.advice[chosen(each.case)] for each in scored]
    return [int(np.sum(each == advised)) for each in picked], [len(each) for each in picked]


def rate(scored: Sequence[Scored], chosen: Callable[[Case], Flags], advised: bool) -> float | None:
    return percent(*map(sum, tally(scored, chosen, advised)))


def pooled_vf(case: Case) -> Flags:
    return case.vf & case.pooled


def pooled_other(case: Case) -> Flags:
    return case.other & case.pooled


def se_and_sp(scored: Sequence[Scored]) -> list[Cell]:
    return [rate(scored, pooled_vf, True), rate(scored, pooled_other, False)]


def against_goal(right: Sequence[int], count: Sequence[int], goal: tuple[int, int] | None) -> list[Cell]:
    """The cells "AHA goal", "lower limit" and "its goal", from the decisions of each record."""
    figure, limit = percent(sum(right), sum(count)), lower_limit(right, count)
    if goal is None or figure is None:
        return [None] * 3
    of_limit = None if limit is None else f"> {goal[1]}, {'met' if limit > goal[1] else 'missed'}"
    return [f"> {goal[0]}, {'met' if figure > goal[0] else 'missed'}", limit, of_limit]


def by_class(title: str, scored: Sequence[Scored], notes: Sequence[str] = ()) -> Table:
    """Clean decisions against the AHA's goals, then every decision against the label at its own time."""
    rows: list[list[Cell]] = []

    def add(
        name: str, chosen: Callable[[Case], Flags], advised: bool, goal: tuple[int, int] | None = None
    ) -> None:
        right, count = tally(scored, chosen, advised)
        if (figure := percent(sum(right), sum(count))) is not None:
            measure, records = "Se" if advised else "Sp", int(np.count_nonzero(count))
            rows.append(
                [
                    name,
                    measure,
                    figure,
                    interval_text(right, count),
                    *against_goal(right, count, goal),
                    sum(count),
                    records,
                ]
            )

    databases = {each.case.database: each.case.pooled for each in scored}
    add("VF", pooled_vf, True, VF_GOAL)
    add(f"VT above {RAPID_BPM} bpm", lambda case: case.rapid_vt, True, VT_GOAL)
    add("slower VT", lambda case: case.slower_vt, False)
    add("other rhythms, pooled", pooled_other, False, OTHER_GOAL)
    for name in sorted(databases, key=lambda name: not databases[name]):
        if len(databases) > 1 or not databases[name]:
            rhythm, goal = ("normal sinus", SINUS_GOAL) if name == NORMAL_SINUS else ("other rhythms", None)
            add(
                f"{rhythm}, {name}", lambda case, name=name: case.other & (case.database == name), False, goal
            )
    add("asystole", lambda case: case.of(Label.asystole), False, ASYSTOLE_GOAL)
    for label in Label:
        advised = label in (Label.VF, Label.VT)
        add(
            f"every second: {label.name}", lambda case, own=label: (case.labels == own) & case.pooled, advised
        )
    columns = [
        "class",
        "measure",
        "%",
        "95 % interval",
        "AHA goal",
        "lower limit",
        "its goal",
        "decisions",
        "records",
    ]
    meaning = (
        f"All but 'every second' are clean decisions, with {CLEAN_S} s of one readable class behind them."
    )
    return Table(title, columns, rows, [meaning, *notes])


def delays(scored: Scored, shortest_s: float) -> list[float]:
    """For each episode of VF, the seconds from its onset to the first advice within it; infinite if none."""
    times = (np.flatnonzero(scored.advice) + 1) * scored.case.step_s
    return [
        float(np.min(times[(times > start) & (times <= end)], initial=np.inf) - start)
        for start, end in scored.case.episodes
        if end - start >= shortest_s
    ]


def median_delay(scored: Sequence[Scored]) -> float | None:
    """Over sustained episodes, the missed ones included."""
    waits = [wait for each in scored for wait in delays(each, CLEAN_S)]
    return float(np.median(waits)) if waits and np.isfinite(np.median(waits)) else None


def false_alarms_per_hour(scored: Sequence[Scored]) -> float | None:
    """Runs of advice that touch no VF or VT, per hour of every other label, unreadable included."""
    alarms, hours = 0, 0.0
    for each in scored:
        ventricular = np.isin(each.case.labels, (Label.VF, Label.VT))
        times = (np.arange(len(ventricular)) + 1) * each.case.step_s
        for start, end in each.case.episodes:
            ventricular |= (times > start) & (times <= end + each.case.step_s)
        alarms += sum(not ventricular[start:stop].any() for start, stop in spans(each.advice))
        hours += np.count_nonzero(~ventricular) * each.case.step_s / 3600
    return alarms / hours if hours else None


def by_episode(scored: Sequence[Scored]) -> Table:
    rows: list[list[Cell]] = []
    for name, shortest in (f"VF episodes of {CLEAN_S} s or more", CLEAN_S), ("all VF episodes", 0):
        if waits := [wait for each in scored for wait in delays(each, shortest)]:
            found = int(np.isfinite(waits).sum())
            rows.append([f"{name} detected, % of {len(waits)}", percent(found, len(waits))])
    rows.append([f"median time to advice in episodes of {CLEAN_S} s or more, s", median_delay(scored)])
    for name in dict.fromkeys(each.case.database for each in scored):
        alarms = false_alarms_per_hour([each for each in scored if each.case.database == name])
        rows.append([f"false alarms per hour, {name}", alarms])
    note = "A false alarm is a run of advice that touches no VF or VT; unreadable spans count."
    return Table("Shock advice by episode", ["figure", "value"], rows, [note])


def worst_records(scored: Sequence[Scored]) -> Table:
    rows: list[list[Cell]] = []
    for error, chosen, advised in (
        ("missed VF", pooled_vf, False),
        ("false advice", lambda case: case.other, True),
    ):
        wrong, count = tally(scored, chosen, advised)
        for n in np.argsort(np.negative(wrong), kind="stable")[:_WORST]:
            if wrong[n]:
                rows.append([scored[n].case.name, error, wrong[n], count[n], percent(wrong[n], sum(wrong))])
    columns = ["record", "error", "decisions", "out of", "% of all such errors"]
    return Table("Worst records for shock advice", columns, rows)


@dataclass(frozen=True)
class Roc:
    """The scores of clean VF and of clean other rhythms, each sorted."""

    vf: Floats
    other: Floats

    @classmethod
    def of(cls, scored: Sequence[Scored]) -> "Roc":
        vf = np.concatenate([each.scores[pooled_vf(each.case)] for each in scored])
        other = np.concatenate([each.scores[pooled_other(each.case)] for each in scored])
        return cls(np.sort(vf), np.sort(other))

    def at(self, thresholds: Floats) -> tuple[Floats, Floats]:
        """Se and Sp in percent."""
        missed, passed = (
            np.searchsorted(each, thresholds, "right") / len(each) for each in (self.vf, self.other)
        )
        return 100 * (1 - missed), 100 * passed

    def se_at(self, specificity: float) -> float:
        return float(self.at(np.percentile(self.other, [specificity], method="higher"))[0][0])

    def area(self) -> float:
        """In percent."""
        beaten = np.searchsorted(self.other, self.vf, "left") + np.searchsorted(self.other, self.vf, "right")
        return float(50 * beaten.mean() / len(self.other))


def comparison(curves: dict[str, Roc], notes: Sequence[str]) -> Table:
    rows: list[list[Cell]] = []
    for name, curve in curves.items():
        se, sp = curve.at(np.zeros(1))
        rows.append([name, float(se[0]), float(sp[0]), curve.se_at(COMPARED_SP), curve.area()])
    columns = ["method", "Se %", "Sp %", f"Se % at Sp {COMPARED_SP}", "ROC area %"]
    return Table("Shock advice against published methods, clean decisions", columns, rows, list(notes))
