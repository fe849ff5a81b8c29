# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' files: channels, azimuths, positions, calibrations and recordings."""

from .arrays import load_positions
from .azimuths import load_azimuths
from .calibration import Calibration, load_calibration, save_calibration
from .channels import Channels, load_channels
from .polarization import CrossPolarization
from .recording import Recording
from .shipped import CANYON_MOTION, DEMO_WALK, ROOM_MOTION
from .tables.reader import array_names, load_array

__all__ = [
    "CANYON_MOTION",
    "DEMO_WALK",
    "ROOM_MOTION",
    "Calibration",
    "Channels",
    "CrossPolarization",
    "Recording",
    "array_names",
    "load_array",
    "load_azimuths",
    "load_calibration",
    "load_channels",
    "load_positions",
    "save_calibration",
]
