"""The survey of both front ends as one picture."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .survey import Measured, Survey


def survey_png(survey: Survey) -> bytes:
    figure = Figure((13, 7.5), layout="constrained")
    figure.suptitle("Analog front ends, simulated")
    rows = figure.subplots(2, 3)
    for axes, name, measured in zip(
        rows, ("12-lead", "AF alarm"), (survey.twelve_lead, survey.af_alarm), strict=True
    ):
        _response(axes[0], name, measured)
        _rejection(axes[1], name, measured, survey.mains_hz)
        _offsets(axes[2], name, measured)
    _tones(rows[1][0], survey)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return buffer.getvalue()


def _response(axes: Axes, name: str, measured: Measured) -> None:
    waves = measured.response
    for node, label in (("out_ii", "amplifier"), ("band", "after the band-pass")):
        if node in waves:
            axes.loglog(waves["sweep"], waves[node], label=label)
    gain = measured.design.gain
    axes.set(title=f"{name}: gain", xlabel="Hz", xlim=(0.01, 1e4), ylim=(gain / 50, gain * 1.5))


def _tones(axes: Axes, survey: Survey) -> None:
    waves = survey.af_alarm.response
    for lit, label, colour in ((True, "tone lights the LED", "red"), (False, "LED stays dark", "black")):
        hz = [tone.hz for tone in survey.tones if tone.led == lit]
        axes.plot(hz, np.interp(hz, waves["sweep"], waves["band"]), ".", color=colour, label=label)


def _rejection(axes: Axes, name: str, measured: Measured, mains_hz: float) -> None:
    for decibels, label in zip(measured.rejection_db, ("without leg drive", "with leg drive"), strict=True):
        axes.hist(decibels, np.arange(np.floor(decibels.min()), decibels.max() + 1).tolist(), label=label)
    title = f"{name}: common-mode rejection at {mains_hz:g} Hz"
    axes.set(title=title, xlabel="dB, worst lead", ylabel="boards, parts drawn within tolerance")


def _offsets(axes: Axes, name: str, measured: Measured) -> None:
    ours, published = measured.offsets, measured.published_offsets
    axes.plot(ours.offset_mv, ours.output_v, label="with the servo")
    axes.plot(published.offset_mv, published.output_v, label="as published")
    axes.set_xscale("symlog", linthresh=1)
    axes.set(title=f"{name}: electrode offset", xlabel="mV", ylabel="output from mid-supply, V")
