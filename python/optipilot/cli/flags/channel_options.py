# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that draw channels from a model, in place of FILE."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import numpy as np

from ..._native import Array
from ...channels import NAMES, draw, drawing
from ...channels.elements import ELEMENTS
from ...files import Channels
from .. import options
from ..options import Finite, Hertz
from .array_options import chosen_array
from .groups import is_given, names_of, option_group

ANTENNAS = 64  # without --antennas or --array: as many as the shipped files have
SPEED = Finite(*drawing.SPEEDS_MPS)

_MODEL_OPTIONS = (
    click.option(
        "--channel",
        type=click.Choice(NAMES, case_sensitive=False),
        help="Draw the channels from this model, in place of FILE. The cdl ones are 3GPP's.",
    ),
    click.option(
        "--carrier-hz",
        type=Hertz(*drawing.CARRIERS_HZ),
        default=drawing.CARRIER_HZ,
        help="With the speed, it sets the Doppler shifts.",
    ),
    click.option(
        "--frame-s",
        type=Finite(*drawing.FRAMES_S),
        default=drawing.FRAME_S,
        help="The seconds for which the user moves from one frame to the next.",
    ),
    click.option(
        "--delay-spread-s",
        type=Finite(*drawing.DELAY_SPREADS_S),
        help=f"Of a CDL model, rms.  [default: {drawing.DELAY_SPREAD_S:g}]",
    ),
    click.option(
        "--user-azimuth-deg",
        type=Finite(-180, 180),
        help="In a CDL model; 0 gives the standard's angles.  [default: drawn within ±60]",
    ),
    click.option(
        "--element",
        type=click.Choice(ELEMENTS),
        default=ELEMENTS[0],
        help="The antennas' pattern. A sector element is 65° wide.",
    ),
)
_RUN_OPTIONS = (
    click.option("--speed-mps", type=SPEED, default=drawing.SPEED_MPS, help="The user's."),
    click.option(
        "--users",
        "user_count",
        type=click.IntRange(1, 64),
        default=1,
        help="Each gets a draw of its own from --channel.",
    ),
)


@dataclass(frozen=True)
class ChannelChoice:
    """A model, and those of its settings that stay the same from draw to draw."""

    channel: str
    carrier_hz: float
    frame_s: float
    delay_spread_s: float | None
    user_azimuth_deg: float | None
    element: str

    def keywords(self) -> dict[str, Any]:
        """For `draw`."""
        azimuth = None if self.user_azimuth_deg is None else math.radians(self.user_azimuth_deg)
        names = "carrier_hz", "frame_s", "delay_spread_s", "element"
        return {name: getattr(self, name) for name in names} | {"azimuth": azimuth}


def _refuse_given(names: Iterable[str], reason: str) -> None:
    flags = {each.name: each.opts[0] for each in click.get_current_context().command.params}
    for name in filter(is_given, names):
        raise ValueError(f"{flags[name]} {reason}")


def _choice(given: dict[str, Any]) -> ChannelChoice | None:
    context = click.get_current_context()
    if given["channel"] is None and not context.params["files"]:
        given["channel"] = getattr(context.command, "usual_model", None)
    if given["channel"] is None:
        _refuse_given(given, "needs --channel; a file's channels are as they were stored")
        return None
    return ChannelChoice(**given)


#: Hands a command one `model: ChannelChoice | None`. It adds no speed, frames or users.
model_options = option_group("model", _MODEL_OPTIONS, _choice)


def _user_seed(seed: int, user: int) -> int:
    """The first user has the seed itself, and the others share no draw with the seeds beside it."""
    return int(np.random.default_rng([seed, user]).integers(2**63)) if user else seed


def array_for_model(chosen: dict[str, Any]) -> Array:
    """Takes the options on the array and on files out of `chosen`."""
    name, antennas, polarizations = map(chosen.pop, ("array", "antennas", "polarizations"))
    antennas = antennas or (None if name else ANTENNAS)
    array = chosen_array(name, antennas, chosen["spacing"], polarizations)
    unused = [each for each in options.FILE_OPTION_NAMES if each in chosen]
    _refuse_given(unused, "is for a FILE, and does not apply to --channel")
    for each in unused:
        del chosen[each]
    return array


def _drawn_or_read(
    files: Sequence[str], chosen: dict[str, Any]
) -> tuple[tuple[Path, ...], list[Channels]]:
    model, speed, users = (chosen.pop(name) for name in ("model", "speed_mps", "user_count"))
    if model is None:
        _refuse_given(names_of(_RUN_OPTIONS), "needs --channel; each FILE is one user, as stored")
        if not files:
            raise ValueError("give a FILE of channels, such as canyon_motion.npz, or --channel")
        return options.read_files(files, chosen)
    if files:
        raise ValueError(f"--channel takes the place of FILE; leave out it or {files[0]}")
    array = array_for_model(chosen)
    frames = min(chosen["frames"] or drawing.FRAMES, drawing.MOST_FRAMES)
    seed = click.get_current_context().params["seed"]
    channels: list[Any] = [
        draw(
            model.channel,
            array,
            frames,
            speed_mps=speed,
            seed=_user_seed(seed, k),
            **model.keywords(),
        )
        for k in range(users)
    ]
    return (Path(model.channel),) * users, channels


def files_or_model(command: Callable[..., Any]) -> Callable[..., Any]:
    """As `options.channel_files`, or with --channel. `files` then has its name for each user.

    The command must have --seed and --frames.
    """
    command = model_options(options.channel_files(command, _drawn_or_read))
    for option in reversed(_RUN_OPTIONS):
        option(command)
    return command


def frames(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add --frames below `files_or_model`, for a command that has no use of its own for it."""

    @functools.wraps(command)
    def without_frames(frames: int, **chosen: Any) -> Any:
        if not click.get_current_context().params["channel"]:
            _refuse_given(["frames"], "needs --channel; a FILE is played whole")
        return command(**chosen)

    count = click.IntRange(1, drawing.MOST_FRAMES)
    option = click.option("--frames", type=count, default=drawing.FRAMES, help="Of --channel.")
    return option(without_frames)


def model_keys() -> dict[str, Any]:
    """For the JSON of a command with `files_or_model`. A run on files has none."""
    context = click.get_current_context(silent=True)
    if not (context and context.params.get("channel")):
        return {}
    return {name: context.params[name] for name in (*names_of(_MODEL_OPTIONS), "speed_mps")}
