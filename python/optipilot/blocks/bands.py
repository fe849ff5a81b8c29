# SPDX-License-Identifier: GPL-3.0-or-later
"""The bands that go on the air."""

from typing import overload

from .._native import Band

#: Subcarriers, their spacing in Hz, the cyclic prefix and the occupied subcarriers. NR's are those
#: of a 100 MHz carrier, with the normal prefix in every symbol.
PRESETS = {
    "802.11": (64, 312.5e3, 16, 52),
    "nr-30khz": (4096, 30e3, 288, 3276),
    "nr-120khz": (1024, 120e3, 72, 792),
}
_SLOT = 14  # OFDM symbols


def band_preset(name: str) -> Band:
    """The numerology of "802.11", "nr-30khz" or "nr-120khz". The frames are not the standard's."""
    if name not in PRESETS:
        raise ValueError(f"the preset is {name!r}; expected one of {', '.join(PRESETS)}")
    return Band(*PRESETS[name])


@overload
def with_guards(band: Band) -> Band: ...
@overload
def with_guards(band: Band | None) -> Band | None: ...
def with_guards(band: Band | None) -> Band | None:
    """A band without any keeps three quarters of its subcarriers. Four leave no room for guards."""
    if band is not None and not isinstance(band, Band):
        raise ValueError(f"band is {band!r:.60}; expected a Band, or None for one carrier")
    if band is None or band.occupied < band.subcarriers:
        return band
    each_side = min(3 * band.subcarriers // 8, (band.subcarriers - 3) // 2)
    if not each_side:
        return band
    return Band(band.subcarriers, band.spacing_hz, band.cyclic_prefix, 2 * each_side)


def usual_frame_length(band: Band | None) -> int:
    """Over a band, a slot; or several, where one would be short beside the preamble."""
    return 1024 if band is None else int(_SLOT * band.subcarriers * max(256 // band.subcarriers, 1))


def usual_band_budget(users: int) -> int:
    """Resource elements. The paths set how many are needed, and not the band's width."""
    return max(48, 12 * users)
