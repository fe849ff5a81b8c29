# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of a tracker and of a base station, which travel whole.

Constructors, commands and recordings name them one by one, in a flat list. `of()` and `keywords()`
convert between that list and these objects, so that no layer in between names a setting.
"""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from pathlib import Path
from typing import Any, TypeVar

from numpy.typing import ArrayLike, NDArray

from ._native import Band, zero_forcing_weights
from ._own import Choice, Choices
from .files.calibration import Calibration

FULL_SCALE = 0.7
HEADROOM_DB = 10.0
#: For a user's own function in a flowgraph, before the tracker's result stands in.
PATIENCE_S = 0.25
#: The same where nothing is live, so that only a function that hangs is given up.
OFFLINE_PATIENCE_S = 5.0

_Kind = TypeVar("_Kind", bound="Settings")


@dataclass(frozen=True)
class Settings:
    """A field with a `default_factory` holds other Settings, whose names join the flat list."""

    @classmethod
    def of(cls: type[_Kind], given: Mapping[str, Any], **more: Any) -> _Kind:
        """From those of `given` that are settings, and from `more`, which all must be."""
        given, chosen = {**given, **more}, {}
        for each in fields(cls):
            if each.default_factory is not MISSING:
                part = each.default_factory()
                chosen[each.name] = part.of(part.keywords() | given)
            elif each.name in given:
                chosen[each.name] = given[each.name]
        settings = cls(**chosen)
        for name in more.keys() - settings.keywords().keys():
            raise TypeError(f"there is no argument {name!r}")
        return settings

    def keywords(self) -> dict[str, Any]:
        flat: dict[str, Any] = {}
        for name, value in vars(self).items():
            flat |= value.keywords() if isinstance(value, Settings) else {name: value}
        return flat

    def changed(self: _Kind, **changes: Any) -> _Kind:
        """A copy with other values, at any depth."""
        return self.of(self.keywords(), **changes)


@dataclass(frozen=True)
class Shifters(Settings):
    """Without `phase_bits` there are none, and each antenna has its radio chain."""

    phase_bits: int | None = None
    chains: int | None = None
    subarrays: bool = False

    def __bool__(self) -> bool:
        return self.phase_bits is not None

    def __str__(self) -> str:
        count = self.chains or 1
        reach = "" if count == 1 else " as subarrays" if self.subarrays else ", fully connected"
        return f"{self.phase_bits}-bit phase shifters on {count} chain{'s' * (count > 1)}{reach}"

    def matched_to(self, channel: NDArray[Any]) -> NDArray[Any]:
        """The channel for which the beam that they make for this one would be the best."""
        if not (self and channel.any()):
            return channel
        weights: NDArray[Any] = zero_forcing_weights(channel[:, None], **self.keywords())
        return weights[:, 0].conj()


@dataclass(frozen=True)
class TrackerSettings(Settings):
    """The arguments of Tracker and channel_tracker, and these further keywords.

    `seed` chooses the `random` strategy's pilots.
    """

    noise_variance: float | None = None
    strategy: Choice = "robust"
    estimator: Choice | None = None
    compare: Choices | None = None
    patience_s: float = PATIENCE_S
    pilot_budget: int | None = 16
    reacquire_every: int | None = None
    band: Band | None = None
    users: int = 1
    weights: ArrayLike | None = None
    self_calibration: bool = True
    shifters: Shifters = field(default_factory=Shifters)
    seed: int = 0


@dataclass(frozen=True)
class StationSettings(Settings):
    """As base_station documents them."""

    tracker: TrackerSettings = field(default_factory=TrackerSettings)
    frame_length: int | None = None
    frames: int = 0
    timing: str = "free-running"
    delay: int = 1
    timeout_s: float = 1.0
    calibration: Calibration | Path | str | ArrayLike | None = None
    check_every: int = 100
    check_symbols: int | None = None
    modulation: str | None = None
    full_scale: float = FULL_SCALE
    headroom_db: float = HEADROOM_DB
    buffer_length: int = 512
    streams: bool = False

    @classmethod
    def of_options(cls, given: Mapping[str, Any]) -> "StationSettings":
        """From the names and values that the commands' options have."""
        modulation = None if given.get("modulation") == "none" else given.get("modulation")
        return cls.of(given, delay=given.get("feedback_delay", cls.delay), modulation=modulation)

    def as_options(self) -> dict[str, Any]:
        """The reverse, for a command's JSON and a recording's metadata."""
        flat = self.keywords() | {"feedback_delay": self.delay}
        flat["modulation"] = self.modulation or "none"
        unused = (
            "delay",
            "noise_variance",
            "weights",
            "streams",
            self.tracker.compare and "strategy",
        )
        return {name: value for name, value in flat.items() if name not in unused}
