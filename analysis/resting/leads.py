"""The twelve standard leads: their names, the limb leads' geometry, and the frontal axis."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .beats import Floats, smooth

T = TypeVar("T")

#: Each limb lead as a sum of I and II.
LIMB_LEADS = {
    "I": (1.0, 0.0),
    "II": (0.0, 1.0),
    "III": (-1.0, 1.0),
    "aVR": (-0.5, -0.5),
    "aVL": (1.0, -0.5),
    "aVF": (-0.5, 1.0),
}
STANDARD_LEADS = (*LIMB_LEADS, "V1", "V2", "V3", "V4", "V5", "V6")
#: Einthoven's triangle: I and II from the heart's vector (to the left, to the feet).
_TRIANGLE = np.array([[1.0, 0.0], [0.5, np.sqrt(3) / 2]])
#: Leads may miss their identities by this share of their size; amplifiers match to about 1 %.
TOLERANCE = 0.05


def standard_name(name: str) -> str:
    """'aVR' for 'avr', 'ECG AVR' and 'Lead aVR'; a name that is not one of the twelve stays as it is."""
    bare = re.sub(r"e[ck]g|lead|ableitung|^(ml|d)(?=i)|[\W_]", "", name.strip().casefold())
    return next((lead for lead in STANDARD_LEADS if lead.casefold() == bare), name)


def standardize(leads: Mapping[str, T]) -> dict[str, T]:
    """The same leads under their standard names; of two that mean one lead, the first."""
    named: dict[str, T] = {}
    for name, lead in leads.items():
        named.setdefault(standard_name(name), lead)
    return named


def _mixture(name: str, first: str, second: str) -> Floats:
    """How much of two limb leads makes a third."""
    base = np.array([LIMB_LEADS[first], LIMB_LEADS[second]])
    return np.linalg.solve(base.T, LIMB_LEADS[name]).astype(float)


def derive_limb_leads(leads: Mapping[str, Floats]) -> dict[str, Floats]:
    """Adds the limb leads that are missing, if there are two to derive them from."""
    present = [name for name in LIMB_LEADS if name in leads and np.isfinite(leads[name]).any()]
    if len(present) < 2:
        return dict(leads)
    base = np.array([leads[name] for name in present[:2]])
    return {name: _mixture(name, *present[:2]) @ base for name in LIMB_LEADS} | dict(leads)


@dataclass(frozen=True)
class LimbCheck:
    #: The worst lead's distance from its identity, as a share of the leads' size.
    mismatch: float
    #: Factors for the first two limb leads that restore the identities; None if no gains can.
    factors: tuple[float, float] | None


def check_limb_leads(limbs: Mapping[str, Floats]) -> LimbCheck:
    """Tests I + III = II and its kin on two or more limb leads, given in the standard order.

    Any limb lead is a known mixture of the first two. Wrong gains change the proportion that a regression
    finds, and by just the ratio of those two leads' gains.
    """
    first, second, *others = limbs
    x = smooth(np.array(list(limbs.values())), 6, 1)
    x = x[:, np.isfinite(x).all(axis=0)]
    size = float(np.linalg.norm(x[:2], axis=1).mean()) + 1e-12
    mismatch, ratios = 0.0, []
    for name, lead in zip(others, x[2:], strict=True):
        ideal, found = _mixture(name, first, second), np.linalg.lstsq(x[:2].T, lead)[0]
        mismatch = max(mismatch, float(np.linalg.norm(lead - ideal @ x[:2])) / size)
        explained = np.linalg.norm(lead - found @ x[:2]) < 2 * TOLERANCE * np.linalg.norm(lead)
        if explained and (found / ideal > 0).all():
            ratios.append(found[1] / ideal[1] / (found[0] / ideal[0]))
    if mismatch <= TOLERANCE:
        return LimbCheck(mismatch, (1.0, 1.0))
    return LimbCheck(mismatch, (1.0, float(np.median(ratios))) if 2 * len(ratios) > len(others) else None)


def frontal_axis(qrs: Mapping[str, Floats]) -> float:
    """Degrees from lead I towards the feet, -180 to 180, from the QRS complex in two limb leads.

    It is the mean of the heart's vector, weighted by its length: like a reader, it follows the tall waves.
    """
    views = np.array([LIMB_LEADS[name] for name in qrs]) @ _TRIANGLE
    vector = np.linalg.solve(views, np.array(list(qrs.values())))
    left, down = vector @ np.linalg.norm(vector, axis=0)
    return float(np.degrees(np.arctan2(down, left)))
