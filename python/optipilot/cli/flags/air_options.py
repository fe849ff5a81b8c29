# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of the commands that stand in for the air."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from ..._native import Band
from ...blocks.impairments import PRESETS
from ...blocks.multipath import TapChannels
from ...files import Channels
from ...files.channels import array_of, paths_of
from ...testbed.air import AirSettings, preset_settings
from .. import options
from ..options import Finite
from .channel_options import files_or_model, model_keys
from .groups import is_given, option_group

_LEVEL, _SAMPLES = Finite(-300, 60), click.IntRange(0, 10**12)
_FAULTS = {
    "delay": (Finite(0, 1e7), "In samples, whole or not."),
    "frequency_offset": (Finite(-1, 1), "As a share of the symbol rate."),
    "clock_offset_ppm": (Finite(-1e4, 1e4), "By which the user's clock is fast."),
    "phase_noise": (Finite(0, 3), "The random walk's step, in radians a sample."),
    "drop_every": (_SAMPLES, "Samples from one gap to the next."),
    "drop_length": (_SAMPLES, "Samples lost in each gap."),
    "echo_db": (_LEVEL, "An echo of the signal."),
    "echo_delay": (Finite(0, 256), "The echo's, in samples."),
    "tone_db": (_LEVEL, "A carrier in the band, beside the payload's power."),
    "tone_frequency": (Finite(-0.5, 0.5), "The tone's, in cycles a sample."),
    "burst_every": (_SAMPLES, "Samples from one burst of noise to the next."),
    "burst_length": (_SAMPLES, "Samples in each burst."),
    "burst_db": (_LEVEL, "The bursts', beside the payload's power."),
    "image_db": (_LEVEL, "The receiver's I/Q image."),
    "dc_db": (_LEVEL, "The receiver's DC, beside the payload's power."),
    "swap_iq": (bool, "Swap the receiver's I and Q."),
    "delivery": (click.IntRange(0, 2**20), "Samples that the user's driver hands over at a time."),
    "foreign_rate": (Finite(0, 1e4), "Messages of random bytes a second, to the feedback port."),
    "array_spread_db": (Finite(0, 60), "The antennas' levels lie within ± this."),
    "array_phase_deg": (Finite(0, 180), "Their phases lie within ± this."),
    "array_drift_deg": (Finite(0, 1e5), "Their phases move by up to this in 1,000 frames."),
    "array_skew": (Finite(0, 32), "Samples from the earliest antenna to the latest."),
    "dead_antenna": (click.IntRange(0), "The number of one that sends nothing."),
    "block_fading": (bool, "Hold the channel constant within each frame."),
    "still_at_deg": (Finite(-90, 90), "The user stands at this azimuth, in line of sight."),
    "still_frames": (_SAMPLES, "After these it follows FILE; 0 for never."),
    "reflection_db": (_LEVEL, "A second path to the user who stands still."),
}


def _settings(given: dict[str, Any]) -> AirSettings:
    preset = preset_settings(name) if (name := given.pop("preset")) else {}
    return AirSettings(**given | {key: preset[key] for key in preset if not is_given(key)})


def air_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add FILE... and the faults' options. The command gets `files`, `channels` and `air`."""
    preset = click.option(
        "--preset",
        type=click.Choice(list(PRESETS)),
        help="cheap: an RTL-SDR indoors, with 20 ppm, DC, an image, phase noise and an echo.",
    )
    group = [options.snr_db, options.seed, preset]
    for name, (kind, text) in _FAULTS.items():
        flag, default = f"--{name.replace('_', '-')}", getattr(AirSettings(), name)
        form: dict[str, Any] = {"is_flag": True} if kind is bool else {"type": kind}
        group.append(click.option(flag, default=default, help=text, **form))
    return files_or_model(option_group("air", group, _settings)(command))


def stored_for(
    files: Sequence[Path], channels: Sequence[Channels], band: Band | None, spacing: float
) -> Sequence[Channels | TapChannels]:
    """Each user's channels: over a band, from its file's paths."""
    if len(files) > 16:
        kind = "users" if model_keys() else "files"
        raise ValueError(f"there are {len(files)} {kind}; a base station serves up to 16 users")
    antennas = channels[0].antennas
    for file, each in zip(files, channels, strict=True):
        if each.antennas != antennas:
            raise ValueError(
                f"{file} has {each.antennas} antennas and {files[0]} {antennas}; give --antennas"
            )
    return (
        [
            TapChannels(paths_of(each, file), band.sample_rate, array_of(channels[0], spacing))
            for file, each in zip(files, channels, strict=True)
        ]
        if band
        else channels
    )
