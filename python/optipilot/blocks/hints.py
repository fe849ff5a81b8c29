# SPDX-License-Identifier: GPL-3.0-or-later
"""Hints for a tracker block that has not started yet."""

from collections.abc import Sequence

import numpy as np
import pmt

from .._native import channel_tracker


def post_hints(tracker: channel_tracker, azimuths_deg: Sequence[Sequence[float]]) -> None:
    """Queue the azimuths of user 0, user 1 and so on, for the tracker's first design."""
    for user, degrees in enumerate(azimuths_deg):
        message = {"azimuths": np.radians(degrees), "user": user}
        tracker._post(pmt.intern("azimuths"), pmt.to_pmt(message))
