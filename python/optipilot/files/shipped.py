# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel files that come with optipilot."""

import os
from pathlib import Path

_DATA = Path(__file__).parent.parent / "data"
CANYON_MOTION = _DATA / "canyon_motion.npz"
DEMO_WALK = _DATA / "canyon_walk.npy"
ROOM_MOTION = _DATA / "room_motion.npz"


def shipped_file(name: str | os.PathLike[str]) -> Path | None:
    """The shipped channels go by their bare names, unless the working folder has such a file.

    Only a string counts, since a Path cannot tell a bare name from ./name.
    """
    for shipped in CANYON_MOTION, ROOM_MOTION, DEMO_WALK:
        if name == shipped.name and not os.path.lexists(name):
            return shipped
    return None
