# SPDX-License-Identifier: GPL-3.0-or-later
"""How the commands put their findings."""

import math
from typing import Any

from .._native import FIRST_IN_USE_FRAME, Band
from ..studies.plane_waves import PlaneWaves

#: The scores that the JSON of every run on known channels has.
SCORE_KEYS = ("frames", "nmse_db", "mean_pilots", "in_use_nmse_db", "beamforming_loss_db")
IN_USE_MEANING = (
    "In-use NMSE is the error of the channel that data was precoded on, after the best\n"
    f"complex scale and from frame {FIRST_IN_USE_FRAME}."
)
_UNSETTLED_DB = -3  # of the expected error of learnt gains


def db_text(value: float, digits: int = 1) -> str:
    return "unknown" if math.isnan(value) else f"{value:.{digits}f} dB"


def in_use_text(nmse_db: float, frames: int, when: str) -> str:
    if frames <= FIRST_IN_USE_FRAME:
        return f"none: it counts from frame {FIRST_IN_USE_FRAME}"
    return f"{db_text(nmse_db)}, {when}"


def delay_text(feedback_delay: int) -> str:
    return f"feedback {feedback_delay} frame{'s' * (feedback_delay != 1)} late"


def band_text(band: Band) -> str:
    return (
        f"OFDM on {band.occupied} of {band.subcarriers} subcarriers, {band.spacing_hz / 1e3:g} kHz "
        f"apart, with a cyclic prefix of {band.cyclic_prefix}"
    )


def band_keys(band: Band) -> dict[str, Any]:
    names = "subcarriers", "cyclic_prefix", "occupied"
    return {name: getattr(band, name) for name in names} | {
        "subcarrier_spacing_hz": band.spacing_hz
    }


def plane_wave_keys(content: PlaneWaves) -> dict[str, Any]:
    return {"few_plane_waves": content.are_few, "plane_wave_share": content.share}


def plane_wave_lines(content: PlaneWaves, subject: str) -> list[str]:
    if content.are_few is not False:
        return []
    return [
        f"{subject} is not a few plane waves: the best {content.waves} hold "
        f"{math.floor(100 * content.share)}% of its energy.",
        "The scattering may be rich, the array uncalibrated, or --array or --spacing wrong.",
    ]


def budget_text(budget: int, chosen: bool) -> str:
    why = ", and --pilot-budget sets another" if chosen else ""
    return f"the budget is {budget} pilots a frame{why}"


def fault_lines(function_faults: int, slow_functions: int) -> list[str]:
    if not function_faults and not slow_functions:
        return []
    return [
        f"Calls of your own functions: {function_faults:,} failed, {slow_functions:,} slow. "
        "The log names them."
    ]


def learnt_lines(error_db: float | None, has_offset: bool) -> list[str]:
    if error_db is None:
        return []
    offset = " All angles have one unknown offset, which --anchor-deg ends." * has_offset
    if error_db > _UNSETTLED_DB:
        return [f"The antennas' gains were learnt, but others fit this channel as well.{offset}"]
    return [f"The antennas' gains were learnt, to an expected error of {error_db:.0f} dB.{offset}"]
