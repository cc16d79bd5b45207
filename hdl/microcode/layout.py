"""Which fields of the state stand in memory, and where."""

from dataclasses import dataclass, field


@dataclass
class Needs:
    """What a pass over a kernel has found out about its state. Fields go by their path from the top record."""

    #: Fields with a computed index, and how many of their words are used.
    indexed: dict[str, int] = field(default_factory=dict)
    #: Arrays of records with a computed index, and how many of their records are used.
    groups: dict[str, int] = field(default_factory=dict)
    #: The fields that are written anywhere; None before that is known.
    written: set[str] | None = None
    #: Arrays of constants with a computed index that stand in memory.
    constants: dict[str, tuple[int, ...]] = field(default_factory=dict)


class Layout:
    """Short arrays come first, so that most start within the reach of an instruction's offset.

    The records of a group stand one after another, each with its fields in that order.
    """

    def __init__(self, needs: Needs) -> None:
        self.needs, self.words = needs, 0
        self.start: dict[str, int] = {}
        self.stride: dict[str, int] = {}
        sizes = needs.indexed | {name: len(values) for name, values in needs.constants.items()}
        for group in [*needs.groups, ""]:
            first = self.words
            for name in sorted(sizes, key=sizes.__getitem__):
                if name not in self.start and name.startswith(group and f"{group}[]"):
                    self.start[name], self.words = self.words, self.words + sizes[name]
            self.stride[group] = self.words - first
            self.words = first + self.stride[group] * needs.groups.get(group, 1)
