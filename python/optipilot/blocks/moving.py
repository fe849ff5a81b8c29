# SPDX-License-Identifier: GPL-3.0-or-later
"""The replay blocks, fed from a channel model."""

from typing import Any

from .._native import Array, Band
from ..channels.drawing import FRAMES, draw, draw_paths
from ..files.walks import as_array
from .multipath import TapChannels, is_continuous, multipath_replay
from .replay import channel_replay


class moving_channel(channel_replay):
    """Sends each frame through the next channel of `channels.draw`, and adds noise.

    `array` may be the length of a half-wavelength ULA. `model` takes the other keywords of
    `channels.draw`, such as `speed_mps`. The `seed` draws the channel and the noise.

    The stream ends after `frames` unless `repeat` is set. In a stream without `frame` tags, every
    `update_interval` samples count as a frame. With a `band`, items are resource elements.
    """

    def __init__(
        self,
        name: str,
        array: int | Array,
        snr_db: float = 30.0,
        frames: int = FRAMES,
        *,
        band: Band | None = None,
        seed: int = 1,
        repeat: bool = False,
        update_interval: int = 0,
        **model: Any,
    ) -> None:
        drawn = draw(name, as_array(array), frames, band=band, seed=seed, **model)
        super().__init__(drawn, snr_db, seed, repeat=repeat, update_interval=update_interval)


class moving_multipath(multipath_replay):
    """Plays the paths of `channels.draw` on the array's samples, each with its true delay.

    It is `multipath_replay` with a model in place of a file, so it adds no noise. The channel moves
    within each frame too, unless it changes too much from frame to frame to be interpolated.
    `array`, `frames` and `model` are as for `moving_channel`.
    """

    def __init__(
        self,
        name: str,
        array: int | Array,
        sample_rate: float,
        frames: int = FRAMES,
        *,
        seed: int = 1,
        repeat: bool = False,
        update_interval: int = 0,
        **model: Any,
    ) -> None:
        array = as_array(array)
        taps = TapChannels(draw_paths(name, array, frames, seed=seed, **model), sample_rate, array)
        super().__init__(taps, array, sample_rate, update_interval, repeat, is_continuous(taps))
