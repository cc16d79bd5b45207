"""Holds the fixed model against float on every scene, with the variants that it names."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ....golden.designs import Design
from .differences import Take, takes
from .repertoire import CASTS, SCENES
from .sketch import Scene, draw
from .variants import Variant, variants

#: The share of segments whose score must be within a variant's tolerance. The root tracker may miss in the rest.
_CLOSE_SCORES = 0.9


def _fault(take: Take, variant: Variant) -> str:
    if take.differences:
        return f"{take.differences[0]}, and {len(take.differences) - 1} more differences"
    error = np.quantile(np.abs(take.score_errors), _CLOSE_SCORES)
    return f"a tenth of the scores differ by {error:.2g} or more" * bool(error > variant.tolerance)


def judge_scenes(design: Design, scenes: Sequence[Scene] = SCENES) -> tuple[str, bool]:
    """The agreement in words, and whether each scene has a take in which nothing at all differs."""
    counts, listed, played = Counter[str](), variants(design.has_beats), 0
    for scene in scenes:
        drawing = draw(scene)
        if drawing.leads > 1 and not design.has_beats:
            continue
        played += 1
        for variant in (each for each in listed if each.model.name in CASTS[scene]):
            faults = []
            for take in takes(drawing, design, variant.config, variant.model):
                if not (fault := _fault(take, variant)):
                    counts.update(take.counts)
                    break
                faults.append(fault)
            else:
                return f"scene '{scene.__name__}' with the model '{variant.model.name}': {faults[0]}", False
    found = ", ".join(f"{count} {kind}" for kind, count in counts.items())
    return f"all the same in {played} scenes with {len(listed)} models: {found}", True
