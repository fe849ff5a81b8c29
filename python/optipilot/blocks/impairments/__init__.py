# SPDX-License-Identifier: GPL-3.0-or-later
"""What real radios do to a signal, for simulation."""

from .array import array_impairments, random_gains
from .radio import PRESETS, radio_impairments

__all__ = ["PRESETS", "array_impairments", "radio_impairments", "random_gains"]
