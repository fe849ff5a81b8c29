# SPDX-License-Identifier: GPL-3.0-or-later
"""From a model's name and a seed to its channels."""

import math

import numpy as np

from .. import _checks
from .._native import Array, Band
from ..files.channels import Channels, played
from ..files.paths import ClusteredPaths, Paths
from ..files.walks import WidebandChannels
from . import cdl, sites
from .cdl_tables import PROFILES
from .elements import ELEMENTS, through_elements
from .image_method import LIGHT_M_PER_S, trace

_SITES = {"street": sites.street, "room": sites.room}
NAMES = (*PROFILES, *_SITES)

FRAMES = 800
SPEED_MPS = 1.0  # a slow walk
CARRIER_HZ = 3.5e9
FRAME_S = 1e-3
DELAY_SPREAD_S = 100e-9  # TR 38.901's nominal one

MOST_FRAMES = 100_000  # a site's paths take up to 1.6 kB in each
SPEEDS_MPS, CARRIERS_HZ, FRAMES_S, DELAY_SPREADS_S = (0, 1e4), (1e6, 1e12), (1e-9, 1e3), (0, 1e-3)


def draw_paths(
    name: str,
    array: Array,
    frames: int = FRAMES,
    *,
    speed_mps: float = SPEED_MPS,
    carrier_hz: float = CARRIER_HZ,
    frame_s: float = FRAME_S,
    seed: int = 1,
    delay_spread_s: float | None = None,
    azimuth: float | None = None,
    element: str = "sector",
) -> Paths:
    """Those behind `draw`. Of the array, only the number of polarisations matters."""
    if name not in NAMES:
        raise ValueError(f"the channel is {name!r:.60}; expected one of {', '.join(NAMES)}")
    if not isinstance(array, Array):
        raise ValueError(f"array is {array!r:.60}; expected a ULA, a UPA or an Array")
    if element not in ELEMENTS:
        raise ValueError(f"element is {element!r:.60}; expected one of {', '.join(ELEMENTS)}")
    frames = _checks.whole_number("frames", frames, 1, MOST_FRAMES)
    step = _checks.real("speed_mps", speed_mps, *SPEEDS_MPS)
    step *= _checks.real("frame_s", frame_s, *FRAMES_S)
    wavelength = LIGHT_M_PER_S / _checks.real("carrier_hz", carrier_hz, *CARRIERS_HZ)
    # The name's bytes keep these numbers apart from the noise that a caller draws from the seed.
    rng = np.random.default_rng([*name.encode(), _checks.whole_number("seed", seed, 0, 2**63)])
    if name in _SITES:
        if delay_spread_s is not None or azimuth is not None:
            given = "a delay spread" if azimuth is None else "the user's azimuth"
            raise ValueError(f"{given} is for the CDL models; in the {name}, the geometry sets it")
        traced = trace(_SITES[name](rng), step * np.arange(frames), wavelength)
        return through_elements(*traced, element, array.polarizations)
    if azimuth is not None:
        azimuth = _checks.real("azimuth", azimuth, -math.pi, math.pi)
    spread = DELAY_SPREAD_S if delay_spread_s is None else delay_spread_s
    rays = cdl.draw_rays(PROFILES[name], rng, azimuth)
    delays = rays.delays * _checks.real("delay_spread_s", spread, *DELAY_SPREADS_S)
    first = through_elements(
        rays.fields[None], rays.departures[None], delays[None], element, array.polarizations
    )
    phase_steps = 2 * np.pi * step / wavelength * (rays.arrivals @ rays.heading)
    return ClusteredPaths(first, phase_steps, cdl.RAYS, frames)


def draw(
    name: str,
    array: Array,
    frames: int = FRAMES,
    *,
    speed_mps: float = SPEED_MPS,
    carrier_hz: float = CARRIER_HZ,
    frame_s: float = FRAME_S,
    band: Band | None = None,
    seed: int = 1,
    delay_spread_s: float | None = None,
    azimuth: float | None = None,
    element: str = "sector",
) -> Channels | WidebandChannels:
    """One moving user's channels in a model of `NAMES`, scaled to mean ‖h‖² = 1.

    They index like an array of shape (frames, antennas), or with a `band`, (frames, subcarriers,
    antennas). Frames are `frame_s` seconds apart. A seed gives the same geometry at any speed,
    carrier, array, band and number of frames.

    The CDL models take an rms `delay_spread_s`, by default 100 ns, and the user's `azimuth` in
    radians. By default that is drawn within ±60°, and 0 gives the angles of the standard's tables.
    `element` is the antennas' pattern: "sector", which is 65° wide, or "isotropic".
    """
    paths = draw_paths(
        name,
        array,
        frames,
        speed_mps=speed_mps,
        carrier_hz=carrier_hz,
        frame_s=frame_s,
        seed=seed,
        delay_spread_s=delay_spread_s,
        azimuth=azimuth,
        element=element,
    )
    if band is not None:
        return WidebandChannels(paths, band, array)
    channels = played(paths, array, name)
    channels._drawn_paths = paths
    return channels
