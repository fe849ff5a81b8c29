# SPDX-License-Identifier: GPL-3.0-or-later
"""The methods that a study compares with. docs/explanation/baselines.md describes each."""

from .beam_sweep import BeamSweep
from .lmmse import LMMSE
from .nr import NREnhancedType2, NRType1
from .omp import OMP
from .perfect import Perfect

METHODS = {
    "beam-sweep": BeamSweep,
    "nr-type1": NRType1,
    "nr-etype2": NREnhancedType2,
    "omp": OMP,
    "lmmse": LMMSE,
    "perfect": Perfect,
}

__all__ = ["LMMSE", "METHODS", "OMP", "BeamSweep", "NREnhancedType2", "NRType1", "Perfect"]
