"""A model: everything that a host can load into a core without resynthesis."""

import functools
import logging
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from ..common import files, schema
from ..common.errors import InputError
from .config import Config
from .network.image import image
from .network.settings import Networks
from .network.unit import switch
from .rhythm.alarms.settings import AlarmSettings
from .rhythm.arrest.watch import UNKNOWN
from .rhythm.settings import RhythmSettings
from .vf import decision
from .vf.settings import VfSettings

SHIPPED = Path(__file__).parent / "models"

_KIND, _VERSION = "ecgate-model", 3
#: The keys of a configuration that change what the features mean.
_TRAINED_FOR = ("order", "segment", "shape_samples")

log = logging.getLogger(__name__)
_warn_once = functools.cache(log.warning)


class Model(schema.Schema):
    name: str = Field(min_length=1)
    vf: VfSettings
    rhythm: RhythmSettings = RhythmSettings()
    alarms: AlarmSettings = AlarmSettings()
    #: The records that shock advice was fitted on: "folder/name", and a checksum of header and labels.
    trained_on: dict[str, str] = {}
    #: The configuration that it was trained for. A file of version 1 does not say.
    trained_for: dict[Literal["order", "segment", "shape_samples"], int] = {}
    networks: Networks | None = None

    @model_validator(mode="after")
    def _fits(self) -> Self:
        self.table_values(Config())
        if self.networks:
            image(self.networks)
        return self

    @model_serializer(mode="wrap")
    def _brief(self, everything: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A file leaves out `rhythm` and `alarms` that are as shipped, so those values stand once."""
        values = everything(self)
        if self.rhythm == RhythmSettings():
            values.pop("rhythm", None)
        if self.alarms == AlarmSettings():
            values.pop("alarms", None)
        if self.networks is None:
            values.pop("networks", None)
        return values

    @classmethod
    def load(cls, name_or_path: Path | str = "default") -> Self:
        """Reads a shipped model by its name, or a model file."""
        shipped = {path.stem: path for path in sorted(SHIPPED.glob("*.json"))}
        path = shipped.get(name_or_path) if isinstance(name_or_path, str) else None
        if path is None and not Path(name_or_path).exists():
            raise InputError(
                f"{name_or_path}: no such model; give {', '.join(shipped)} or a file from `ecgate train`"
            )
        return schema.load(path or Path(name_or_path), cls, _KIND, _VERSION)

    def save(self, path: Path | str) -> Path:
        return files.write(Path(path), schema.dump(self, _KIND, _VERSION))

    def with_notes(self) -> Self:
        """With which the rhythm core tells of its events."""
        return self.model_copy(update={"alarms": self.alarms.replace(notes=True)})

    def fitted_to(self, config: Config) -> Self:
        return self.replace(trained_for={key: getattr(config, key) for key in _TRAINED_FOR})

    def warn_of_mismatch(self, config: Config) -> None:
        for key, value in self.trained_for.items():
            if getattr(config, key) != value:
                _warn_once(
                    f"warning: the model '{self.name}' was trained for \"{key}\": {value}, not {getattr(config, key)}, "
                    "so its decisions may be wrong; run `ecgate train` with this --config"
                )

    def core_values(self, config: Config) -> dict[str, Any]:
        """The fields of every table."""
        self.warn_of_mismatch(config)
        rhythm = _rhythm_values(self.rhythm, config)
        switches = {"use_networks": switch(self.networks), "compressions": UNKNOWN}
        return self.table_values(config) | rhythm | switches | _alarm_values(self.alarms)

    def table_values(self, config: Config) -> dict[str, Any]:
        """The fields of `VfTable`."""
        try:
            return dict(_vf_values(self.vf, config))
        except InputError as error:
            raise InputError(f"model '{self.name}': {error}") from None


# fxpmath takes longer over a table than the fixed engine over a minute of ECG, so tables are kept.
_kept: Any = functools.lru_cache(32)  # a frozen schema can be hashed, though its type does not say so
_rhythm_values = _kept(RhythmSettings.table_values)
_alarm_values = _kept(AlarmSettings.table_values)


@_kept
def _vf_values(settings: VfSettings, config: Config) -> dict[str, Any]:
    values = {}
    with np.errstate(all="ignore"):  # what overflows is refused below
        fields = decision.table_fields(settings, config)
    for field, (key, form, value) in fields.items():
        limit = form.largest / form.one
        if not np.abs(value).max() <= limit:
            remedy = "widen them" if key == "scales" else "bring it nearer to zero"
            raise InputError(
                f"with its '{key}', the table's '{field}' reaches "
                f"{np.abs(value).max():.4g} and holds at most {limit:.4g}; {remedy}"
            )
        values[field] = form.quantise(value)
    return values
