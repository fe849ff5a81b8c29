# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' files: reading channels, and writing results safely."""

from pathlib import Path

from .channels import Channels, load_channels

DEMO_WALK = Path(__file__).parent.parent / "data" / "canyon_walk.npy"

__all__ = ["DEMO_WALK", "Channels", "load_channels"]
