"""`ecgate evaluate --task networks`: what each network and each of its inputs gives, and fixed against float.

An input is taken away by zeroing its weights. Training leaves out each group now and then, so the network
knows that state; but it is not trained afresh, and might make up for more if it were.
"""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ...common.tables import Cell, Table, percent
from ...golden import results
from ...golden.config import Config
from ...golden.engines import run_fixed, run_float
from ...golden.model import Model
from ...golden.network.layout import INTERFACES
from ...golden.network.settings import Layer, pack
from ..annotations import Label, record_name
from ..job import Job
from ..labels import record_label
from ..patients import taught
from ..rhythm import af, beats
from ..rhythm.cases import Case, is_annotated, match
from ..shock import cases as shock_cases
from ..shock.advice import is_unshockable

#: The databases whose beats are classed with care.
_CLASSED = ("mitdb", "svdb")


def applies(record: Path) -> bool:
    return is_annotated(record) or is_unshockable(record)


def _without(layer: Layer, taps: slice) -> Layer:
    codes = layer.codes
    codes[:, 1:][:, taps] = 0
    return layer.replace(weights=pack(codes))


def variants(model: Model) -> Iterator[tuple[str, Model]]:
    assert (networks := model.networks)
    yield "as it is", model
    yield "no networks", model.replace(networks=None)
    for name, interface in INTERFACES.items():
        layers: tuple[Layer, ...] = getattr(networks, name)
        shown: dict[str, tuple[Layer, ...]] = {"wave": (_without(layers[0], np.s_[:]), *layers[1:])}
        for group in interface.features:
            place = interface.place(group)
            taps = slice(place.start - interface.feature_count, place.stop - interface.feature_count or None)
            shown[group] = tuple(_without(layer, taps) if layer.features else layer for layer in layers)
        for group, changed in shown.items():
            yield f"{name}: no {group}", model.replace(networks=networks.replace(**{name: changed}))


def _count(
    record: Path, models: dict[str, Model], config: Config
) -> tuple[dict[str, Counter[str]], Counter[str]]:
    case, labelled, counts = Case.read(record), record_label(record), {}
    shock = shock_cases.read_case(record, config)[0] if is_annotated(record) else None
    runs = {name: run_fixed(case.millivolts, model, config, "rhythm") for name, model in models.items()}
    for name, found in runs.items():
        own = counts[name] = Counter[str]()
        if case.database in _CLASSED:
            own.update(beats.count_beats(case, found.beat_time, found.beat_class))
        if labelled:
            own.update(af.count_recording(found, labelled[1].rhythm))
        calm = found.shock[shock.labels == Label.other] if shock else found.shock
        own.update({"calm": len(calm), "false": int(calm.sum())})
        if shock:
            own.update({"VF": int(shock.vf.sum()), "VF found": int(found.shock[shock.vf].sum())})

    fixed, real = runs["as it is"], run_float(case.millivolts, models["as it is"], config, "rhythm")
    pairs = match(fixed.beat_time, real.beat_time)
    paired, decisions = pairs >= 0, results.RHYTHM_MASK | results.SHOCK | results.AF
    same = {
        "beats": len(pairs) + len(real.beat_time) - paired.sum(),
        "same beats": np.sum(fixed.beat_class[paired] == real.beat_class[pairs[paired]]),
        "seconds": len(fixed.status),
        "same seconds": np.sum((fixed.status ^ real.status) & decisions == 0),
    }
    return counts, Counter({name: int(count) for name, count in same.items()})


def _f1(total: Counter[str], true: str, given: str, right: str) -> float | None:
    return percent(2 * total[right], total[true] + total[given])


def evaluate(records: list[Path], job: Job) -> list[Table]:
    if not job.model.networks:
        raise InputError(
            f"the model '{job.model.name}' has no networks; give another --model, or another --task"
        )
    models = dict(variants(job.model))
    counted = list(job.each(partial(_count, models=models, config=job.config), records))
    rows: list[list[Cell]] = []
    for name in models:
        total: Counter[str] = sum((counts[name] for counts, _ in counted), Counter())
        classed = [_f1(total, f"{kind} beats", f"{kind} labels", f"{kind} found") for kind in "VS"]
        shock = [percent(total["VF found"], total["VF"]), 3600 * total["false"] / max(total["calm"], 1)]
        rows.append(
            [
                name,
                _f1(total, "beats", "detections", "found"),
                *classed,
                af.recording_figures(total)[2],
                *shock,
            ]
        )
    seen = sum(taught(job.model.networks, record_name(record)) for record in records)
    notes = [
        f"Beats on {' and '.join(_CLASSED)}, AF on recordings with one label, and false advice on all records.",
        f"The networks were trained on {seen} of these {len(records)} records.",
    ]
    same: Counter[str] = sum((each for _, each in counted), Counter())
    agreeing: list[list[Cell]] = [
        [kind, same[kind], percent(same[f"same {kind}"], same[kind])] for kind in ("beats", "seconds")
    ]
    columns = ["model", "QRS F1 %", "V F1 %", "S F1 %", "AF F1 %", "VF Se %", "false advice, s per hour"]
    meaning = (
        "A beat agrees if both engines find it and give it one class; a second, in rhythm, AF and advice."
    )
    return [
        Table(f"What each input gives, model {job.model.name}", columns, rows, notes),
        Table("The networks, fixed against float", ["decisions on", "count", "same %"], agreeing, [meaning]),
    ]
