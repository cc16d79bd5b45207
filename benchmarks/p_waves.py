"""Real P waves against real small complexes: `python benchmarks/p_waves.py DIR... [--model M]... [--hold-out]`.

Each record lends the first half minute of plain sinus rhythm in two leads, or its whole strip. Heart block is made
by taking complexes away, and a small lead by scaling, with 10 uV of hiss added.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from ecgate.api import Config, Model
from ecgate.evaluation.annotations import Flags
from ecgate.evaluation.network.episodes import Episode, read_source
from ecgate.evaluation.patients import set_aside
from ecgate.evaluation.rhythm.cases import match
from ecgate.evaluation.rhythm.heart_block import LEAST_INTERVAL, Atria
from ecgate.golden.config import INPUT_HZ
from ecgate.golden.engines import run_fixed
from ecgate.golden.formats import Floats
from ecgate.golden.results import Results, Rhythm
from ecgate.records.opening.discover import find_records

SAMPLES = 30 * INPUT_HZ
LEAST_QRS_MV, LARGEST_P_MV, SMALL_MV = 0.5, 0.25, 0.2


def is_plain(part: Episode) -> bool:
    regular = (
        len(part.beats) > 7 and LEAST_INTERVAL < np.diff(part.beats).min() > 0.7 * np.diff(part.beats).max()
    )
    return bool(regular) and part.is_plain_sinus


def leads(record: Path) -> Iterator[Atria]:
    source = read_source(record)
    parts = (source.part(start, SAMPLES) for start in range(0, len(source.heart) - 8 * INPUT_HZ, SAMPLES))
    if part := next(filter(is_plain, parts), None):
        yield from (Atria.of(lead.astype(float), part.beats) for lead in part.millivolts[:2])


def alarming(results: Results) -> Flags:
    return np.isin(results.rhythm, (Rhythm.pause, Rhythm.asystole))


def outcomes(atria: Atria, model: Model) -> dict[str, bool]:
    size = atria.qrs_mv
    if size < LEAST_QRS_MV or atria.p_mv > LARGEST_P_MV:
        return {}

    def run(millivolts: Floats) -> Results:
        return run_fixed(millivolts, model, Config())

    number, seconds = np.arange(len(atria.beats)), atria.beats / INPUT_HZ
    last = max(np.searchsorted(seconds, len(atria.millivolts) / INPUT_HZ / 3) - 2, 0)
    stopped, alone = run(atria.without(number > last)), run(atria.without(number >= 0)[atria.beats[0] :])
    blocked = run(atria.without(number % 2 == 1)[: atria.beats[-1]]).beat_time
    blocked, due = blocked[blocked > seconds[0]], int(seconds[last]) + 5
    hiss = np.random.default_rng(0).normal(0, 0.01, len(atria.millivolts))
    steps = np.diff(atria.millivolts, prepend=atria.millivolts[0])
    steps[atria.onsets[last + 1] :] *= SMALL_MV / size
    return {
        "leads": True,
        "standstill: neither pause nor asystole at 6 s": not alarming(stopped)[due],
        "standstill: a P wave counted": bool(np.any(stopped.beat_time > seconds[last] + 0.2)),
        "P waves from the start: a heart rate at the end": bool(alone.heart_rate[-1]),
        "2:1 block: a P wave counted": bool(np.any(match(blocked, seconds[::2]) < 0)),
        "0.2 mV from the start: an alarm": alarming(run(atria.millivolts * SMALL_MV / size + hiss)).any(),
        "a fall to 0.2 mV: an alarm": alarming(run(np.cumsum(steps) + hiss)).any(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--model", action="append")
    parser.add_argument("--hold-out", action="store_true")
    given = parser.parse_args()
    records = list(find_records(given.folders))
    records = [
        each for each, aside in zip(records, set_aside(records), strict=True) if aside or not given.hold_out
    ]
    found = [lead for record in records for lead in leads(record)]
    for name in given.model or ["default"]:
        model, counts = Model.load(name), Counter[str]()
        for lead in found:
            counts.update({key: int(value) for key, value in outcomes(lead, model).items()})
        print(name, *(f"  {key}: {count}" for key, count in counts.items()), sep="\n")
