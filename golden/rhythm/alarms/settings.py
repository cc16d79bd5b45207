"""The `alarms` part of a model file."""

from typing import Any, Literal

from pydantic import Field, model_validator

from ....common.schema import Schema
from ...network.layout import ACTIVATION
from ...notes import Kind, Priority


class Alarm(Schema):
    #: Seconds of the finding, after its first, before the event is raised. One without it takes two away.
    hold_off_s: int = Field(ge=0, le=600, strict=True)
    #: Seconds in a row without the finding that the event outlasts.
    release_s: int = Field(ge=0, le=600, strict=True)
    priority: Literal["off", "low", "medium", "high"]


class AlarmSettings(Schema):
    """A key for each `Kind`. What a file leaves out of one keeps its default."""

    vf: Alarm = Alarm(hold_off_s=0, release_s=25, priority="high")
    asystole: Alarm = Alarm(hold_off_s=0, release_s=5, priority="high")
    vt: Alarm = Alarm(hold_off_s=0, release_s=10, priority="high")
    pause: Alarm = Alarm(hold_off_s=0, release_s=10, priority="medium")
    af: Alarm = Alarm(hold_off_s=18, release_s=20, priority="low")
    tachycardia: Alarm = Alarm(hold_off_s=12, release_s=60, priority="medium")
    bradycardia: Alarm = Alarm(hold_off_s=10, release_s=60, priority="medium")
    bigeminy: Alarm = Alarm(hold_off_s=5, release_s=30, priority="low")
    trigeminy: Alarm = Alarm(hold_off_s=5, release_s=30, priority="low")
    #: As urgent as the `no_signal` that it covers, since slow VT can pass for compressions.
    compressions: Alarm = Alarm(hold_off_s=3, release_s=10, priority="medium")
    no_signal: Alarm = Alarm(hold_off_s=9, release_s=5, priority="medium")
    #: A rate alarm lasts until the rate is this far within its limit.
    hysteresis_bpm: int = Field(default=5, ge=0, le=100, strict=True)
    #: From these rates on, a rate alarm does not wait for its hold-off.
    extreme_bradycardia_bpm: int = Field(default=30, ge=0, le=300, strict=True)
    extreme_tachycardia_bpm: int = Field(default=160, ge=0, le=400, strict=True)
    #: Only seconds with these log odds of AF count towards raising it.
    af_margin: float = Field(default=1.5, ge=0, le=30)
    #: Whether the core sends the packets of `golden.notes`. A released program does not expect them.
    notes: bool = False

    @model_validator(mode="before")
    @classmethod
    def _completed(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        defaults = {key: field.default for key, field in cls.model_fields.items()}
        return {
            key: dict(defaults[key]) | value
            if isinstance(defaults.get(key), Alarm) and isinstance(value, dict)
            else value
            for key, value in given.items()
        }

    def table_values(self) -> dict[str, Any]:
        """The fields of `AlarmTable`."""
        alarms = [getattr(self, kind.name.lower()) for kind in Kind]
        return {
            "send_notes": self.notes,
            "hold_off": [alarm.hold_off_s for alarm in alarms],
            "release": [alarm.release_s for alarm in alarms],
            "priority": [Priority[alarm.priority] for alarm in alarms],
            "hysteresis_bpm": self.hysteresis_bpm,
            "extreme_bradycardia_bpm": self.extreme_bradycardia_bpm,
            "extreme_tachycardia_bpm": self.extreme_tachycardia_bpm,
            "af_margin": ACTIVATION.code(self.af_margin),
        }
