"""The standard 12-lead sheet: 3 x 4 leads and a rhythm strip, true to scale.

Everything is drawn in millimetres from the page's lower left corner.
"""

import io
import threading
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath

from ...common.errors import InputError
from .beats import Floats
from .leads import derive_limb_leads, standard_name
from .measure import SECONDS, Measurements, checked_leads

MM_PER_S, MM_PER_MV = 25, 10
#: Width and height in mm, landscape.
PAPERS = {"a4": (297.0, 210.0), "letter": (279.4, 215.9)}
MEDIA_TYPES = {"pdf": "application/pdf", "png": "image/png", "svg": "image/svg+xml"}
LAYOUT = (("I", "aVR", "V1", "V4"), ("II", "aVL", "V2", "V5"), ("III", "aVF", "V3", "V6"))
PNG_DPI = 254  # ten pixels to the millimetre

_PULSE_MM, _ROW_MM = 10, 35
_GRID_WIDTH, _GRID_HEIGHT = _PULSE_MM + SECONDS * MM_PER_S, 150
_GRID_BOTTOM = 24
_MM_PER_INCH = 25.4
_LOCK = threading.Lock()  # Matplotlib's figures share caches


def printout(
    leads: Mapping[str, np.ndarray],
    fs: float,
    measurements: Measurements,
    *,
    rhythm: str | None = None,
    title: str = "",
    rhythm_lead: str | None = None,
    paper: str = "a4",
    file_format: str = "pdf",
) -> bytes:
    """The sheet for the first 10 s of `leads`, which are in mV with NaN in gaps. Any thread may call it.

    Missing limb leads are derived where two are given, and other missing leads are marked. `rhythm_lead`
    defaults to II, or else the first lead. `title` and `rhythm` are printed as they are, cut to fit.
    """
    check_options(paper, file_format)
    named = derive_limb_leads(checked_leads(leads, fs))
    named = {name: lead[: round(SECONDS * fs)] for name, lead in named.items()}
    strip = standard_name(rhythm_lead) if rhythm_lead else "II" if "II" in named else next(iter(named))
    if strip not in named:
        raise InputError(f"no lead {rhythm_lead!r} for the rhythm strip; choose one of {', '.join(named)}")
    with _LOCK:
        sheet = _Sheet(*PAPERS[paper.lower()])
        sheet.header(title, rhythm, measurements)
        for row, names in enumerate([*LAYOUT, (strip,)]):
            sheet.row(row, [(name, named.get(name)) for name in names], fs)
        sheet.footer(measurements.notes)
        return sheet.render(file_format.lower())


def format_of(path: Path) -> str:
    if (file_format := path.suffix.lower()[1:]) not in MEDIA_TYPES:
        raise InputError(f"{path}: not a format of the printout; end the name in .pdf, .png or .svg")
    return file_format


def check_options(paper: str, file_format: str) -> None:
    if paper.lower() not in PAPERS:
        raise InputError(f"no paper size {paper!r}; choose a4 or letter")
    if file_format.lower() not in MEDIA_TYPES:
        raise InputError(f"no printout format {file_format!r}; choose pdf, png or svg")


class _Sheet:
    def __init__(self, width: float, height: float) -> None:
        self._figure = Figure((width / _MM_PER_INCH, height / _MM_PER_INCH), facecolor="white")
        self._figure.set_layout_engine("none")
        # Whole millimetres put the grid on whole pixels.
        self._left, self._top = round((width - _GRID_WIDTH) / 2), _GRID_BOTTOM + _GRID_HEIGHT
        self._page = (width, height)
        self._axes = self._figure.add_axes(
            (self._left / width, _GRID_BOTTOM / height, _GRID_WIDTH / width, _GRID_HEIGHT / height),
            xlim=(self._left, self._left + _GRID_WIDTH),
            ylim=(_GRID_BOTTOM, self._top),
        )
        self._axes.set_axis_off()
        self._grid(1, "#f8d3d0", 0.25)
        self._grid(5, "#ec9a94", 0.5)

    def _grid(self, step: int, colour: str, points: float) -> None:
        left, right, bottom, top = self._left, self._left + _GRID_WIDTH, _GRID_BOTTOM, self._top
        lines = [[(x, bottom), (x, top)] for x in range(left, right + 1, step)]
        lines += [[(left, y), (right, y)] for y in range(bottom, top + 1, step)]
        grid = LineCollection(lines, colors=colour, linewidths=points, zorder=0, clip_on=False)
        self._axes.add_collection(grid, autolim=False)

    def _text(self, x: float, y: float, text: str, points: float, room: float, *, bold: bool = False) -> None:
        """One line of plain text, `x` mm from the grid's left edge, cut to `room` mm."""
        font = FontProperties(family="DejaVu Sans", size=points, weight="bold" if bold else "normal")
        text = "".join(letter if letter.isprintable() else " " for letter in text[:400]).strip()
        while (
            mm := TextToPath().get_text_width_height_descent(text, font, False)[0] * _MM_PER_INCH / 72
        ) > room:
            text = text[: min(int(len(text) * room / mm), len(text) - 2)] + "…"
        position = ((self._left + x) / self._page[0], y / self._page[1])
        self._figure.text(*position, text, fontproperties=font, color="black", parse_math=False, usetex=False)

    def _line(self, x: Floats | list[float], y: Floats | list[float]) -> None:
        self._axes.plot(self._left + np.asarray(x), y, color="black", linewidth=0.6, solid_joinstyle="round")

    def header(self, title: str, rhythm: str | None, measurements: Measurements) -> None:
        self._text(0, self._top + 19, title, 12, _GRID_WIDTH, bold=True)
        cells = [(label, value, 28) for label, value in measurements.as_text().items()]
        x = 0
        for label, value, room in [*cells, ("Rhythm", rhythm or "-", _GRID_WIDTH - 28 * len(cells))]:
            self._text(x, self._top + 10, label, 8, room)
            self._text(x, self._top + 4, value, 11, room, bold=True)
            x += room

    def row(self, row: int, leads: list[tuple[str, Floats | None]], fs: float) -> None:
        """A calibration pulse of 1 mV and 0.2 s, then the leads in turn, each for its share of the 10 s."""
        base = self._top - 20 - row * _ROW_MM
        self._line([0, 2.5, 2.5, 7.5, 7.5, 9], [base, base, base + MM_PER_MV, base + MM_PER_MV, base, base])
        seconds = SECONDS / len(leads)
        for column, (name, lead) in enumerate(leads):
            x = _PULSE_MM + column * seconds * MM_PER_S
            if column:
                self._line([x, x], [base + 3, base + 7])
            self._text(x + 1.5, base + 11, name, 9, 60, bold=True)
            first, stop = round(column * seconds * fs), round((column + 1) * seconds * fs)
            part = np.empty(0) if lead is None else lead[first:stop]
            if not np.isfinite(part).any():
                self._text(x + 22, base - 1, "not recorded", 8, 40)
                continue
            millivolts = np.clip(part - np.nanmedian(part), -100, 100)  # far off the sheet either way
            self._line(
                _PULSE_MM + (first + np.arange(len(part))) / fs * MM_PER_S, base + millivolts * MM_PER_MV
            )

    def footer(self, notes: tuple[str, ...]) -> None:
        scale = f"{MM_PER_S} mm/s    {MM_PER_MV} mm/mV    Print at 100 %: a large square is 5 mm."
        self._text(0, _GRID_BOTTOM - 4.5, scale, 8, 130)
        self._text(
            147, _GRID_BOTTOM - 4.5, "ecgate: unconfirmed automatic readings. Not a medical device.", 8, 113
        )
        if len(notes) > 3:
            notes = ("; ".join(notes[:-2]), *notes[-2:])
        for line, note in enumerate(notes):
            self._text(0, _GRID_BOTTOM - 8.5 - 3.2 * line, note, 6.5, _GRID_WIDTH)

    def render(self, file_format: str) -> bytes:
        undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(file_format)
        buffer = io.BytesIO()
        # An explicit box: a user's `savefig.bbox: tight` would crop the page.
        self._figure.savefig(
            buffer, format=file_format, dpi=PNG_DPI, metadata=undated, bbox_inches=self._figure.bbox_inches
        )
        return buffer.getvalue()
