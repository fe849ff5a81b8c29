# SPDX-License-Identifier: GPL-3.0-or-later
"""Cramér-Rao-optimal pilots and channel tracking for a massive-MIMO uniform linear array.

Azimuths are radians from broadside. Pilots M have shape (N, T), and y = Mᴴh + n.
Names in CamelCase and the functions are plain algorithms; the other classes are blocks.
"""

from . import theory
from ._native import (
    ULA,
    Estimate,
    Tracker,
    acquire_paths,
    azimuth_tagger,
    channel_estimator,
    channel_simulator,
    channel_tracker,
    crb,
    design_pilots,
    equalizer,
    error_probe,
    estimate_channel,
    pilot_designer,
    pilot_extractor,
    pilot_inserter,
    precoder,
    spectrum_probe,
    uplink_azimuth_estimator,
)
from .blocks.replay import channel_replay

__version__ = "0.1.0"

STRATEGIES = ("least-squares", "angle-constrained", "minimal", "robust")

__all__ = [
    "STRATEGIES",
    "ULA",
    "Estimate",
    "Tracker",
    "acquire_paths",
    "azimuth_tagger",
    "channel_estimator",
    "channel_replay",
    "channel_simulator",
    "channel_tracker",
    "crb",
    "design_pilots",
    "equalizer",
    "error_probe",
    "estimate_channel",
    "pilot_designer",
    "pilot_extractor",
    "pilot_inserter",
    "precoder",
    "spectrum_probe",
    "theory",
    "uplink_azimuth_estimator",
]
