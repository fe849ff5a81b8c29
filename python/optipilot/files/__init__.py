# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' files: channels, calibrations and recordings."""

from pathlib import Path

from .calibration import Calibration, load_calibration, save_calibration
from .channels import Channels, load_channels
from .recording import Recording

DEMO_WALK = Path(__file__).parent.parent / "data" / "canyon_walk.npy"

__all__ = [
    "DEMO_WALK",
    "Calibration",
    "Channels",
    "Recording",
    "load_calibration",
    "load_channels",
    "save_calibration",
]
