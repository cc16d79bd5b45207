"""Each signal's range in float, and the fixed-point model's error in it."""

import numpy as np

from ...common.tables import Table
from ...golden.blocks import BLOCKS, burg_model
from ...golden.config import Config
from ...golden.engines import run_fixed, run_float
from ...golden.formats import (
    COEFFICIENT,
    HZ,
    RADIUS,
    SAMPLE,
    SCORE,
    SIGNAL,
    Floats,
    Format,
    decode_samples,
    encode_samples,
)
from ...golden.model import Model
from ...golden.vf import burg, filters, tracker
from ...sim.regression.stimuli import block_input


def signal_errors(
    millivolts: Floats, config: Config, model: Model
) -> dict[str, tuple[Format, Floats, Floats]]:
    """Each signal of the VF chain: its format, and its values in the float and the fixed model."""
    millivolts = millivolts[: len(millivolts) - len(millivolts) % (2 * config.segment)]
    codes = encode_samples(millivolts)[0]
    filtered = filters.FloatFilters()(decode_samples(codes)).reshape(-1, config.segment)
    fixed_filtered = SIGNAL.real(np.reshape(BLOCKS["filters"].model(codes, config, model), filtered.shape))
    scaled = config.error.real(block_input("burg", codes, config, model)).reshape(filtered.shape)
    gains = (scaled * filtered).sum(1, keepdims=True) / np.maximum((filtered**2).sum(1, keepdims=True), 1e-30)
    reflections = burg.fit(filtered, config.order)
    fixed_reflections = config.reflection.real(burg_model(config.error.quantise(scaled), config))
    leading = tracker.TrackerConstants.of(config).leading
    reference, fixed = run_float(millivolts, model, config, "vf"), run_fixed(millivolts, model, config, "vf")
    return {
        "sample, mV": (SAMPLE, millivolts, decode_samples(codes)),
        "filtered, mV": (SIGNAL, filtered, fixed_filtered),
        "lattice input": (config.error, filtered * gains, scaled),
        "reflection": (config.reflection, reflections, fixed_reflections),
        "polynomial": (
            Format(COEFFICIENT.bits, int(leading).bit_length() - 1),
            tracker.polynomial(reflections),
            tracker.polynomial(fixed_reflections),
        ),
        "pole frequency, Hz": (HZ, reference.pole_hz, fixed.pole_hz),
        "pole radius": (RADIUS, reference.pole_radius, fixed.pole_radius),
        "score": (SCORE, reference.score, fixed.score),
    }


def signal_table(records: list[dict[str, tuple[Format, Floats, Floats]]]) -> Table:
    rows = []
    for name, (form, _, _) in records[0].items():
        reference = np.concatenate([record[name][1].ravel() for record in records])
        fixed = np.concatenate([record[name][2].ravel() for record in records])
        error = np.abs(reference - fixed)
        figures = (np.nanmin(reference), np.nanmax(reference), *np.nanpercentile(error, (50, 99)))
        rows.append([name, str(form), *(f"{figure:.3g}" for figure in figures)])
    columns = ["signal", "format", "lowest", "highest", "median error", "99th percentile"]
    return Table("Ranges in float, and the fixed model's error", columns, rows)
