# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded moving channels: the CDL models of 3GPP TR 38.901, a street and a room."""

from .drawing import NAMES, draw

__all__ = ["NAMES", "draw"]
