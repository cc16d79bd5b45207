"""The reference annotations of a WFDB record: its beats and rhythms, as the database labels them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from ..common.errors import InputError
from .opening.discover import wfdb_header

#: The symbols of each class of beat. F is a fusion and Q unclassified; paced beats are N, as for the core.
BEAT_CLASSES = {"N": "NLRBejn/f", "S": "AaJS", "V": "VEr", "F": "F", "Q": "Q?"}
#: ecgate's names for the rhythms that it knows. Any other keeps its label.
_RHYTHMS = {
    "N": "sinus",
    "NSR": "sinus",
    "SBR": "bradycardia",
    "B": "bigeminy",
    "T": "trigeminy",
    "AF": "AF",
    "AFIB": "AF",
    "VT": "VT",
    "VF": "VF",
    "VFIB": "VF",
    "VFL": "VF",
    "ASYS": "asystole",
    "NOISE": "unreadable",
}


def annotation_file(record: Path) -> Path | None:
    """The record's reference annotations, where it has them."""
    header = wfdb_header(record)
    return header.with_suffix(".atr") if header and header.with_suffix(".atr").is_file() else None


@dataclass(frozen=True)
class Marks:
    """The annotations of one record, in order of time."""

    seconds: np.ndarray
    symbols: list[str]
    subtypes: list[int]
    notes: list[str]

    @classmethod
    def read(cls, record: Path) -> Self:
        import wfdb

        path = annotation_file(record)
        if path is None:
            raise InputError(f"{record}: has no .atr file; give WFDB records with reference annotations")
        try:
            marks = wfdb.rdann(str(path.absolute().with_suffix("")), "atr")
            seconds = np.asarray(marks.sample) / marks.fs
        except (IndexError, KeyError, OSError, TypeError, ValueError) as error:
            raise InputError(f"{path}: damaged annotations ({error}); fetch the file again") from None
        return cls(
            seconds,
            list(marks.symbol or []),
            np.asarray(marks.subtype).tolist(),
            [note.strip("\0 ") for note in marks.aux_note or []],
        )

    def beats(self) -> tuple[np.ndarray, np.ndarray]:
        """The time and the class of each beat."""
        of_symbol = {symbol: name for name, symbols in BEAT_CLASSES.items() for symbol in symbols}
        classes = np.array([of_symbol.get(symbol, "") for symbol in self.symbols], "U1")
        return self.seconds[classes != ""], classes[classes != ""]

    def rhythms(self) -> list[tuple[float, str]]:
        """The time of each change of rhythm, and the name from then on; empty where none is stated."""
        changes, named, bracketed, masked = [], "", False, False
        for t, symbol, subtype, note in zip(
            self.seconds, self.symbols, self.subtypes, self.notes, strict=True
        ):
            if symbol == "+" and note.startswith("("):
                label = note[1:].partition("\0")[0]
                named = _RHYTHMS.get(label, label[:12])
            elif symbol == "~":
                masked = subtype == -1
            elif symbol in ("[", "]"):
                bracketed = symbol == "["
                named = "" if named == "VF" and not bracketed else named
            else:
                continue
            changes.append((float(t), "unreadable" if masked else "VF" if bracketed else named))
        return changes
