# SPDX-License-Identifier: GPL-3.0-or-later
"""The OFDM modulator and Base Station, and how an update's cost grows with the subcarriers."""

import ctypes.util
from collections.abc import Iterator
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from ... import _native as native
from ..._native import ULA, Band, design_pilots, estimate_channel
from ..._trackers import Tracker
from ...blocks.bands import band_preset, usual_band_budget
from ...results.scores import energies, ratio_db, scaled_errors
from . import stock
from .algorithms import NOISE_VARIANCE, spread_sines
from .graphs import station_rate
from .measure import Effort, Row, compare, interleave, median

_DELAYS_S = np.array([20e-9, 130e-9, 290e-9, 480e-9])
_DOPPLERS = np.array([0.3, -0.2, 0.1, -0.4])  # radians a frame


def _heard(band: Band, pilots: Any, paths: Any, rng: np.random.Generator) -> Any:
    subcarriers = band.pilot_elements(pilots.shape[1]) % band.subcarriers
    seen = np.einsum("nt,nl,tl->t", pilots.conj(), paths, band.response(_DELAYS_S)[subcarriers])
    return seen + rng.normal(0, np.sqrt(NOISE_VARIANCE / 2), 2 * len(seen)).view(complex)


def _estimate_us(effort: Effort, subcarriers: int) -> float:
    """The median, on 64 antennas and four paths at 30 dB. The air is not timed."""
    array, band, rng = ULA(64), Band(subcarriers, 120e3), np.random.default_rng(1)
    azimuths, seconds = np.arcsin(spread_sines(4)), []
    for _ in range(effort.of(40)):
        paths = array.steering(azimuths) * np.exp(2j * np.pi * rng.random(4)) / 2
        start = perf_counter()
        pilots = design_pilots(array, azimuths, power=32, band=band)
        designed = perf_counter()
        seen = _heard(band, pilots, paths, rng)
        observed = perf_counter()
        estimate_channel(array, pilots, seen, azimuths, band=band)
        seconds.append(perf_counter() - observed + designed - start)
    return 1e6 * float(np.median(seconds))


def _tracked(effort: Effort, band: Band) -> tuple[float, float]:
    """A step's mean µs on a station's usual pilots, and the last estimate's NMSE in dB."""
    array, rng, frames, seconds = ULA(64), np.random.default_rng(1), effort.of(300), 0.0
    tracker = Tracker(array, NOISE_VARIANCE, pilot_budget=usual_band_budget(1), band=band)
    for frame in range(frames):
        paths = array.steering(np.arcsin(spread_sines(4))) * np.exp(1j * frame * _DOPPLERS) / 2
        start = perf_counter()
        pilots = tracker.pilots()
        designed = perf_counter()
        seen = _heard(band, pilots, paths, rng)
        observed = perf_counter()
        estimate = tracker.update(seen)
        seconds += perf_counter() - observed + designed - start
    truth = band.response(_DELAYS_S)[band.probes] @ paths.T
    errors = scaled_errors(truth, estimate.channel.T[band.probes])
    return 1e6 * seconds / frames, ratio_db(errors, energies(truth))


def _fftw_ns(items: int, size: int, antennas: int) -> float:
    """For each vector: FFTW's best plan, on contiguous data that stays in the cache."""
    fftw, pointer = ctypes.CDLL(ctypes.util.find_library("fftw3f")), ctypes.c_void_p
    fftw.fftwf_alloc_complex.restype = fftw.fftwf_plan_many_dft.restype = pointer
    given, made = (pointer(fftw.fftwf_alloc_complex(size * antennas)) for _ in range(2))
    backward, measure, shape = 1, 0, ctypes.byref(ctypes.c_int(size))
    layouts = given, None, 1, size, made, None, 1, size
    plan = pointer(fftw.fftwf_plan_many_dft(1, shape, antennas, *layouts, backward, measure))
    ctypes.memset(given, 0, stock.SAMPLE * size * antennas)
    symbols, start = max(items // size, 1), perf_counter()
    for _ in range(symbols):
        fftw.fftwf_execute(plan)
    seconds = perf_counter() - start
    fftw.fftwf_destroy_plan(plan)
    fftw.fftwf_forget_wisdom()  # or our blocks would profit from the measuring
    fftw.fftwf_free(given)
    fftw.fftwf_free(made)
    return 1e9 * seconds / (symbols * size)


def _transform_rows(effort: Effort) -> Iterator[Row]:
    band, items = Band(256, 120e3), 256 * effort.of(4000)
    modulator, transforms, copy, demodulator, narrow_copy = interleave(
        effort,
        lambda: 1e3 / stock.rate_through([native.ofdm_modulator(band, 64)], items, 64),
        lambda: _fftw_ns(items, 256, 64),
        lambda: 1e3 / stock.copy_rate(items, 64),
        lambda: stock.rate_through([native.ofdm_demodulator(band)], 16 * items),
        lambda: stock.copy_rate(16 * items, 1),
    )
    name = "modulator, 64 antennas × 256"
    yield compare(name, "ns", modulator, "FFTW and a copy", transforms + copy, at_most=1.5)
    yield compare("demodulator, 256 subcarriers", "MS/s", demodulator, "a copy", narrow_copy)


def ofdm_rows(effort: Effort) -> Iterator[Row]:
    yield from _transform_rows(effort)
    few, many = interleave(effort, *(partial(_estimate_us, effort, k) for k in (256, 2560)))
    yield compare("design + estimate, 2,560 subcarriers", "µs", many, "256", few)
    narrow, frames = Band(256, 120e3, occupied=192), effort.of(4000)
    few, many = interleave(
        effort, *(partial(_tracked, effort, band) for band in (narrow, band_preset("nr-30khz")))
    )
    yield compare("tracker step, 3,276 subcarriers", "µs", many[:, 0], "256", few[:, 0], at_most=15)
    yield Row("its NMSE on 256", median(few[:, 1]), "dB")
    yield Row("its NMSE on 3,276", median(many[:, 1]), "dB")
    one, four, shaper = interleave(
        effort,
        *(partial(station_rate, frames // users + 1, 8, users, band=narrow) for users in (1, 4)),
        partial(stock.pulse_filter_rate, 1000 * frames),
    )
    yield compare(
        "Base Station, 8 antennas, 1 user", "MS/s", one, "one pulse filter", shaper, at_least=0.5
    )
    yield compare(
        "Base Station, 8 antennas, 4 users", "MS/s", four, "one pulse filter", shaper, at_least=0.4
    )
