"""The two-lead trial on synthetic hearts."""

from functools import partial

import numpy as np

from ...common.tables import Table
from ...golden.config import Config
from ...golden.model import Model
from ...records.synthetic import synthesize
from ..job import Job
from ..leads import spoiling
from .signals import motion, noise

#: Each heart's rhythm and rate, and the size of its second lead against the first.
HEARTS = (
    ("sinus", 55, -0.6),
    ("sinus", 75, 1),
    ("sinus", 125, 0.5),
    ("pvc", 70, -1),
    ("af", 90, 0.7),
    ("pvc", 90, 0.4),
)
SECONDS = 1200


def run_heart(number: int, model: Model, config: Config, seconds: int = SECONDS) -> spoiling.Counts:
    """No heart here has anything critical."""
    rhythm, bpm, size = HEARTS[number]
    first = synthesize([(rhythm, seconds, bpm)], seed=200 + number).signal
    # The second lead sees the heart from another side: some of it is the slope of the first.
    second = size * (0.8 * first + 2 * np.gradient(first))
    leads = np.c_[first + noise(len(first), number), second + noise(len(first), number + len(HEARTS))]
    return spoiling.trial(leads, motion(len(first), number), model, config, lambda _: True)


def evaluate(job: Job) -> Table:
    trials = job.each(partial(run_heart, model=job.model, config=job.config), range(len(HEARTS)))
    return spoiling.table([], (((), each) for each in trials), "The hearts and the motion are synthetic.")
