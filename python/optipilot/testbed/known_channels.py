# SPDX-License-Identifier: GPL-3.0-or-later
"""Baselines for a lockstep link over a band: a station that is told its channels."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._native import Band
from .._types import RealArray, Samples
from ..blocks.lifetime import Kept
from ..blocks.multipath import RINGING
from ..blocks.stations import BaseStation
from ..studies import classical

#: Taps of shape (frames, taps, antennas), and their delays in samples.
Known = tuple[Samples, RealArray]
#: From a user's true taps and its number.
Told = Callable[[Samples, int], Known]

_PILOTS = pmt.intern("pilots")


def tone_responses(band: Band, subcarriers: Sequence[int], delays: Any) -> Samples:
    """Shape (subcarriers, delays), for delays in samples."""
    frequencies = (np.array(subcarriers) - band.subcarriers // 2) / band.subcarriers
    responses: Samples = np.exp(-2j * np.pi * np.outer(frequencies, delays))
    return responses


def true_taps(taps: Samples) -> Known:
    return taps, np.arange(taps.shape[1]) - float(RINGING)


def classical_taps(taps: Samples, band: Band, snr_db: float, delay: int, seed: int) -> Known:
    """What the classical scheme knows of these, `delay` frames after each sounding."""
    tones, rng = classical.comb(band), np.random.default_rng(seed)
    heard = tone_responses(band, tones, true_taps(taps)[1]) @ taps
    variance = 10 ** (-snr_db / 10)
    heard += rng.normal(0, np.sqrt(variance / 2), (*heard.shape, 2)) @ [1, 1j]
    lags = classical.wiener_delays(band)
    estimates = (
        classical.wiener_filter(tone_responses(band, tones, lags), taps.shape[2] * variance) @ heard
    )
    return estimates[np.maximum(np.arange(len(taps)) - delay, 0)].astype(np.complex64), lags


def save_known(path: Path, users: Sequence[Known], snr_db: float) -> None:
    parts = (part for known in users for part in known)
    np.savez(path, *parts, noise_variance=10 ** (-snr_db / 10))


class known_channels(Kept, gr.basic_block):
    """Stands between a station's tracker and its precoder, and replaces the forecasts."""

    def __init__(self, path: Path, station: BaseStation, delay: int) -> None:
        gr.basic_block.__init__(self, "known_channels", None, None)
        with np.load(path) as file:
            parts = [file[f"arr_{number}"] for number in range(len(file) - 1)]
            self._taps, self._delays = parts[::2], parts[1::2]
            self._noise, self._delay = float(file["noise_variance"]), delay
        self.message_port_register_in(_PILOTS)
        self.message_port_register_out(_PILOTS)
        self.set_msg_handler(_PILOTS, self._replace)
        station.msg_disconnect(station.tracker, "pilots", station.precoder, "pilots")
        station.msg_connect(station.tracker, "pilots", self, "pilots")
        station.msg_connect(self, "pilots", station.precoder, "pilots")

    def _replace(self, design: Any) -> None:
        after = pmt.dict_ref(design, pmt.intern("after"), pmt.PMT_NIL)
        frame = 0 if pmt.is_null(after) else pmt.to_uint64(after) + self._delay
        forecasts = pmt.make_vector(len(self._taps), pmt.PMT_NIL)
        for user, known in enumerate(self._taps):
            taps = known[min(frame, len(known) - 1)]
            still = np.zeros(len(taps))
            forecast = {"user": user, "frame": frame, "horizon": 1.0, "errors": np.zeros(4)}
            forecast |= {"gains": still + 1, "rates": still, "dopplers": still}
            forecast |= {"responses": taps.ravel(), "delays": self._delays[user]}
            pmt.vector_set(forecasts, user, pmt.to_pmt(forecast))
        users, antennas = len(self._taps), self._taps[0].shape[2]
        for key, value in (
            ("channels", pmt.to_pmt(np.ones(users * antennas, np.complex64))),
            ("noise_variances", pmt.to_pmt(np.full(users, self._noise))),
            ("forecasts", forecasts),
        ):
            design = pmt.dict_add(design, pmt.intern(key), value)
        self.message_port_pub(_PILOTS, design)
