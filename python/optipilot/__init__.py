# SPDX-License-Identifier: GPL-3.0-or-later
"""Cramér-Rao-optimal pilots and channel tracking for massive-MIMO arrays.

Azimuths are radians from broadside, and elevations from the horizon.
Pilots M have shape (N, T), and y = Mᴴh + n.
Names in CamelCase and the functions are plain algorithms; the other classes are blocks.
"""

import copyreg as _copyreg
import sys as _sys
import typing as _typing
from importlib import import_module as _import_module

from ._soapy import announce_driver as _announce_driver

try:
    from ._native import (
        ULA,
        UPA,
        Array,
        Band,
        Estimate,
        acquire_paths,
        air_framer,
        azimuth_tagger,
        burst_tagger,
        calibration_monitor,
        channel_estimator,
        channel_simulator,
        crb,
        design_pilots,
        design_shared_pilots,
        equalizer,
        error_probe,
        estimate_channel,
        feedback_decoder,
        feedback_encoder,
        ofdm_demodulator,
        ofdm_modulator,
        pilot_designer,
        pilot_extractor,
        pilot_inserter,
        precoder,
        shifter_bank,
        spectrum_probe,
        subcarrier_mapper,
        synchronizer,
        uplink_azimuth_estimator,
        zero_forcing_weights,
    )
    from ._signatures import describe_bindings as _describe_bindings
    from ._trackers import Tracker, channel_tracker
    from .blocks.bands import band_preset
    from .blocks.calibration import calibration_corrector, calibrator
    from .blocks.feedback_link import feedback_receiver, feedback_sender
    from .blocks.impairments import array_impairments, radio_impairments, random_gains
    from .blocks.moving import moving_channel, moving_multipath
    from .blocks.multipath import multipath_replay
    from .blocks.recorder import recorder
    from .blocks.replay import channel_replay
    from .blocks.scoreboard import scoreboard
    from .blocks.stations import base_station, user_terminal
except Exception as error:  # a mismatched NumPy raises more kinds than ImportError
    raise ImportError(
        f"gnuradio.optipilot failed to load: {error}\n"
        "For the cause and the cure, run `optipilot doctor`, or:\n"
        f'  "{_sys.executable}" "{__path__[0]}/_doctor.py"'
    ) from error

_announce_driver()
_describe_bindings()
for _kind in Array, ULA, UPA, Band, Estimate:  # pickle's oldest protocols would abort in pybind11
    _copyreg.pickle(_kind, lambda each: each.__reduce_ex__(2))

# These load on first use, because SciPy would slow every flowgraph's start.
_LAZY = {
    **dict.fromkeys(("baselines", "channels", "theory")),
    "Method": "._methods",
    "score": ".studies.notebook",
    "study": ".studies.comparison.study",
    "track": ".studies.notebook",
}

if _typing.TYPE_CHECKING:
    from . import baselines, channels, theory
    from ._methods import Method
    from .studies.comparison.study import study
    from .studies.notebook import score, track
else:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = _import_module(_LAZY[name] or f".{name}", __name__)
        return getattr(module, name) if _LAZY[name] else module

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY})


__version__ = "0.3.0"

STRATEGIES = ("least-squares", "angle-constrained", "minimal", "robust")

__all__ = [
    "STRATEGIES",
    "ULA",
    "UPA",
    "Array",
    "Band",
    "Estimate",
    "Method",
    "Tracker",
    "acquire_paths",
    "air_framer",
    "array_impairments",
    "azimuth_tagger",
    "band_preset",
    "base_station",
    "baselines",
    "burst_tagger",
    "calibration_corrector",
    "calibration_monitor",
    "calibrator",
    "channel_estimator",
    "channel_replay",
    "channel_simulator",
    "channel_tracker",
    "channels",
    "crb",
    "design_pilots",
    "design_shared_pilots",
    "equalizer",
    "error_probe",
    "estimate_channel",
    "feedback_decoder",
    "feedback_encoder",
    "feedback_receiver",
    "feedback_sender",
    "moving_channel",
    "moving_multipath",
    "multipath_replay",
    "ofdm_demodulator",
    "ofdm_modulator",
    "pilot_designer",
    "pilot_extractor",
    "pilot_inserter",
    "precoder",
    "radio_impairments",
    "random_gains",
    "recorder",
    "score",
    "scoreboard",
    "shifter_bank",
    "spectrum_probe",
    "study",
    "subcarrier_mapper",
    "synchronizer",
    "theory",
    "track",
    "uplink_azimuth_estimator",
    "user_terminal",
    "zero_forcing_weights",
]
