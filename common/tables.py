"""The plain table in which every evaluation gives its results."""

from dataclasses import dataclass, field

#: A float is shown to two decimals; None and NaN, which mean "nothing to measure", as a dash.
Cell = str | int | float | None


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[list[Cell]]
    notes: list[str] = field(default_factory=list)

    def as_json(self) -> dict[str, object]:
        rows = [dict(zip(self.columns, map(_plain, row), strict=True)) for row in self.rows]
        return {"title": self.title, "rows": rows, "notes": list(self.notes)}

    def as_text(self) -> str:
        """The title, a Markdown table with aligned columns, and the notes."""
        lines = [list(self.columns), *([_shown(cell) for cell in row] for row in self.rows)]
        widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        grid = ["| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines]
        return "\n".join([self.title, "", *grid, *([""] if self.notes else []), *self.notes])


def percent(part: float, whole: float) -> float | None:
    return 100 * float(part) / float(whole) if whole else None


def _plain(cell: Cell) -> Cell:
    cell = getattr(cell, "item", lambda: cell)()  # NumPy's scalars are not JSON
    return None if cell != cell else cell


def _shown(cell: Cell) -> str:
    cell = _plain(cell)
    return "-" if cell is None else f"{cell:.2f}" if isinstance(cell, float) else str(cell)
