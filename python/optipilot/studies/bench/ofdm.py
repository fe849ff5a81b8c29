# SPDX-License-Identifier: GPL-3.0-or-later
"""The OFDM modulator beside FFTW, and how an update's cost grows with the subcarriers."""

import ctypes.util
from collections.abc import Iterator
from functools import partial
from time import perf_counter

import numpy as np

from ... import _native as native
from ..._native import ULA, Band, Tracker, design_pilots, estimate_channel
from ..classical import usual_budget
from . import stock
from .algorithms import NOISE_VARIANCE, spread_sines
from .measure import Effort, Row, compare, interleave, median

_DELAYS_S = np.array([20e-9, 130e-9, 290e-9, 480e-9])


def _cost(effort: Effort, subcarriers: int, tracked: bool) -> float:
    """Median µs, on 64 antennas and four paths at 30 dB. The air is not timed."""
    array, band, rng = ULA(64), Band(subcarriers, 120e3), np.random.default_rng(1)
    azimuths, seconds = np.arcsin(spread_sines(4)), []
    tracker = Tracker(
        array, NOISE_VARIANCE, pilot_budget=usual_budget(array.antennas, band), band=band
    )
    for _ in range(effort.of(40)):
        paths = array.steering(azimuths) * np.exp(2j * np.pi * rng.random(4)) / 2
        start = perf_counter()
        pilots = (
            tracker.pilots() if tracked else design_pilots(array, azimuths, power=32, band=band)
        )
        designed = perf_counter()
        responses = band.response(_DELAYS_S)[band.pilot_elements(pilots.shape[1]) % subcarriers]
        seen = np.einsum("nt,nl,tl->t", pilots.conj(), paths, responses)
        seen += rng.normal(0, np.sqrt(NOISE_VARIANCE / 2), 2 * len(seen)).view(complex)
        observed = perf_counter()
        if tracked:
            tracker.update(seen)
        else:
            estimate_channel(array, pilots, seen, azimuths, band=band)
        seconds.append(perf_counter() - observed + designed - start)
    return 1e6 * float(np.median(seconds))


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
    for name, tracked in (("design + estimate", False), ("tracker step", True)):
        few, many = interleave(effort, *(partial(_cost, effort, k, tracked) for k in (256, 2560)))
        yield Row(f"{name}, 256 subcarriers", median(few), "µs")
        yield compare(f"{name}, 2,560 subcarriers", "µs", many, "256", few)
