"""The plots that only the demo report has, each as a data URL."""

import base64
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch

from ...golden.config import ANALYSIS_HZ, INPUT_HZ
from ...golden.formats import Floats
from ...golden.model import Model
from ...golden.vf.decision import FloatAverage
from ...golden.vf.features import FloatFeatures
from ..findings import Analysis
from .pages import COLOURS

_INK, _CALM, _SHOCK = "#22303c", "#2b7bba", COLOURS["VF"]


def _url(figure: Figure) -> str:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(image := io.BytesIO(), format="png", dpi=130)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def _times(analysis: Analysis) -> Floats:
    return (np.arange(len(analysis.results.status)) + 1) * analysis.config.segment / ANALYSIS_HZ


def onset_s(analysis: Analysis) -> float:
    """The start of the first VF, or else of the first episode, or else of the recording."""
    episodes = sorted(analysis.episodes, key=lambda episode: episode["rhythm"] != "VF")
    return episodes[0]["start"] if episodes else 0.0


def ecg(signal: Floats, analysis: Analysis) -> str:
    figure = Figure((11, 2.8), layout="constrained")
    axes = figure.subplots()
    axes.plot(np.arange(len(signal)) / INPUT_HZ, signal, color=_INK, linewidth=0.4)
    for episode in analysis.episodes:
        axes.axvspan(
            episode["start"], episode["end"], color=COLOURS[episode["rhythm"]], alpha=0.2, linewidth=0
        )
    if names := dict.fromkeys(episode["rhythm"] for episode in analysis.episodes):
        handles = [Patch(color=COLOURS[name], alpha=0.35, label=name) for name in names]
        axes.legend(
            handles=handles, ncols=len(handles), loc="lower right", bbox_to_anchor=(1, 1), frameon=False
        )
    axes.set(xlim=(0, analysis.duration_s), xlabel="seconds", ylabel="mV")
    return _url(figure)


def _by_advice(axes: Any, x: Floats, y: Floats, shock: Any, **style: Any) -> None:
    for chosen, colour, label in ((~shock, _CALM, "no shock"), (shock, _SHOCK, "shock advised")):
        axes.scatter(x[chosen], y[chosen], 12, colour, alpha=0.55, linewidths=0, label=label, **style)


def z_plane(analysis: Analysis) -> str:
    figure = Figure((11, 3.6), layout="constrained")
    results = analysis.results
    poles = results.pole_radius * np.exp(2j * np.pi * results.pole_hz / ANALYSIS_HZ)
    for axes, pole, title in zip(
        figure.subplots(1, 2), poles.T, ("Dominant pole", "Second pole"), strict=True
    ):
        axes.add_patch(Circle((0, 0), 1, fill=False, color="grey", linewidth=0.8))
        for hz in (5, 15, 30, 45):
            point = 1.09 * np.exp(2j * np.pi * hz / ANALYSIS_HZ)
            axes.text(point.real, point.imag, f"{hz} Hz", ha="center", va="center", color="grey", fontsize=8)
        _by_advice(axes, pole.real, pole.imag, results.shock)
        axes.set(
            xlim=(-1.1, 1.2), ylim=(-0.04, 1.18), aspect=1, title=title, xlabel="real", ylabel="imaginary"
        )
        axes.legend(loc="lower center", frameon=False)
    return _url(figure)


def feature_plane(signal: Floats, analysis: Analysis, model: Model) -> str:
    """The features in pairs, those that part the codewords most coming first."""
    settings, shock, config = model.vf, analysis.results.shock, analysis.config
    measures = FloatFeatures(config)(signal[: len(shock) * 2 * config.segment])
    points = FloatAverage(settings, config)(measures)[0][:, settings.columns]
    vf, other = (np.array([word.centre for word in words]) for words in (settings.vf, settings.other))
    order = np.argsort(-np.abs(vf.mean(0) - other.mean(0)) / settings.scales)
    pairs = np.resize(order, (min(2, -(-len(order) // 2)), 2))
    figure = Figure((11, 4.2), layout="constrained")
    for axes, (x, y) in zip(figure.subplots(1, len(pairs), squeeze=False)[0], pairs, strict=True):
        _by_advice(axes, points[:, x], points[:, y], shock)
        for words, colour, label in ((other, _CALM, "other codewords"), (vf, _SHOCK, "VF codewords")):
            axes.scatter(words[:, x], words[:, y], 220, colour, "*", edgecolors="black", label=label)
        axes.set(xlabel=settings.features[x].replace("_", " "), ylabel=settings.features[y].replace("_", " "))
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
    )
    return _url(figure)


def engines(analyses: Mapping[str, Analysis]) -> str:
    figure = Figure((11, 4.4), layout="constrained")
    score, error = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    styles = {"float": ("#b9c4cc", 5, "-"), "fixed": (_CALM, 1.8, "-"), "rtl": ("black", 1, ":")}
    t, fixed = _times(analyses["fixed"]), analyses["fixed"].results
    for name, (colour, width, dashes) in styles.items():
        results = analyses[name].results
        score.plot(t, results.score, dashes, color=colour, linewidth=width, label=name)
        if name != "fixed":
            error.plot(
                t,
                results.score - fixed.score,
                color=colour,
                linewidth=min(width, 1.5),
                label=f"{name} - fixed",
            )
    score.axhline(0, color=_SHOCK, linewidth=0.8)
    score.set(ylabel="score (shock above 0)")
    error.set(xlabel="seconds", ylabel="difference", xlim=(0, analyses["fixed"].duration_s))
    for axes in (score, error):
        axes.legend(ncols=3, frameon=False, loc="lower right", bbox_to_anchor=(1, 1))
    return _url(figure)
