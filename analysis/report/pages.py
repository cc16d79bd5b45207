"""Writing an HTML page that needs no other file."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...common.files import write
from ..findings import clock

#: Every kind of event and every rhythm with its colour, the worst first.
COLOURS = {
    "VF": "#d1342f",
    "asystole": "#22303c",
    "VT": "#e8780c",
    "pause": "#8a5a2b",
    "AF": "#8e5bb5",
    "tachycardia": "#c29a00",
    "bradycardia": "#1f9c96",
    "bigeminy": "#c4629a",
    "trigeminy": "#a08ad0",
    "compressions": "#2b62c9",
    "no signal": "#5f6b74",
    "unreadable": "#8a949c",
    "other": "#6f9fc9",
    "sinus": "#5aa469",
}


def duration(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60}\xa0h {minutes % 60}\xa0min"
    return f"{minutes}\xa0min {second}\xa0s" if minutes else f"{second}\xa0s"


def percent(share: float) -> str:
    """Never 0 for what is there."""
    return "under 0.1 %" if 0 < share < 0.001 else f"{round(100 * share, 1):g} %"


_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(clock=clock, duration=duration, percent=percent, colours=COLOURS)


def write_page(path: Path, template: str, **values: object) -> Path:
    # A file's name may hold bytes that are no text.
    return write(path, _TEMPLATES.get_template(template).render(values).encode(errors="replace"))
