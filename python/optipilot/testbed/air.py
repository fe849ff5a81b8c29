# SPDX-License-Identifier: GPL-3.0-or-later
"""Stored channels and imperfect radios, between two ends that use ZeroMQ."""

import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from itertools import pairwise
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .._native import ULA, Band, symbol_peak_for, transmit_gain
from .._settings import FULL_SCALE, HEADROOM_DB
from ..blocks.bands import usual_frame_length
from ..blocks.impairments import PRESETS, array_impairments, radio_impairments
from ..blocks.lifetime import post_done
from ..blocks.multipath import multipath_replay
from ..blocks.pulse import SAMPLES_PER_SYMBOL, TAPS
from ..blocks.stations import LEAD_LENGTH, base_station
from ..blocks.transports import open_transport
from .antenna_count import antenna_check
from .radios import RadioSettings, connect_receiver, connect_transmitter
from .scene import OneTap, Scene, SceneSettings

USER_ADDRESS = "tcp://127.0.0.1:5557"

_CHECK_INTERVAL_S = 0.25


@dataclass(frozen=True)
class AirSettings(SceneSettings):
    """Those that radio_impairments has too mean the same, but for the frequency's unit."""

    snr_db: float = 30.0
    delay: float = 1234.37  # samples
    frequency_offset: float = 0.01  # of the symbol rate
    clock_offset_ppm: float = 20.0
    phase_noise: float = 0.0  # radians a sample
    drop_every: int = 0
    drop_length: int = 0
    seed: int = 1
    echo_db: float | None = None
    echo_delay: float = 2.6
    tone_db: float | None = None
    tone_frequency: float = 0.11
    burst_db: float = 10.0
    burst_every: int = 0
    burst_length: int = 0
    image_db: float | None = None
    dc_db: float | None = None
    swap_iq: bool = False
    delivery: int = 0
    foreign_rate: float = 0.0  # messages a second, to the feedback's address

    def ideal(self) -> "AirSettings":
        """The same noise and user, and no impairment."""
        names = "snr_db", "seed", "still_at_deg", "still_frames", "block_fading"
        kept = {name: getattr(self, name) for name in names}
        return replace(AirSettings(**kept), delay=0, frequency_offset=0, clock_offset_ppm=0)


def preset_settings(name: str) -> dict[str, Any]:
    settings = dict(PRESETS[name])
    settings["frequency_offset"] *= SAMPLES_PER_SYMBOL
    return settings


def _radios(settings: AirSettings, symbol_energy: float, band: Band | None) -> radio_impairments:
    others = {"snr_db", "foreign_rate", *(field.name for field in fields(SceneSettings))}
    chosen = {name: value for name, value in asdict(settings).items() if name not in others}
    chosen["frequency_offset"] /= SAMPLES_PER_SYMBOL
    return radio_impairments(
        noise_variance=symbol_energy * 10 ** (-settings.snr_db / 10),
        signal_power=symbol_energy
        * (band.occupied / band.subcarriers if band else 1 / SAMPLES_PER_SYMBOL),
        **chosen,
    )


class Air(gr.top_block):
    """Takes the array's samples from `station`, and offers each scene's at its address in `users`.

    Each row of a scene lasts `row_samples`. Levels are relative to a base station's pilots and
    payload, at its default full scale and this headroom. Call `poll` now and then while it runs.
    """

    def __init__(
        self,
        scenes: Sequence[Scene],
        settings: AirSettings,
        row_samples: int,
        station: str,
        users: Sequence[str],
        feedback: str,
        band: Band | None = None,
        headroom_db: float = HEADROOM_DB,
    ) -> None:
        super().__init__("air")
        antennas, skew = scenes[0].antennas, scenes[0].skew
        self._antennas, self._row_samples, self._station = antennas, row_samples, station
        self._check, self._foreign_rate = antenna_check(antennas), settings.foreign_rate
        self._random = np.random.default_rng(settings.seed)
        self._stranger = open_transport(feedback, False) if settings.foreign_rate else None
        self._tended = time.monotonic()
        # Number by number, since the station's vectors may have another length.
        chain = [blocks.stream_to_vector(gr.sizeof_gr_complex, antennas)]
        if not band:
            # The pulse delays the frames, and a row that began early would turn their last symbols.
            chain.append(blocks.skiphead(gr.sizeof_gr_complex * antennas, len(TAPS) // 2 + 1))
        for block in chain:
            block.set_min_output_buffer(0, max(min(8192, (1 << 19) // antennas), 256))
        source = connect_receiver(self, chain[0], RadioSettings(address=station))
        source.set_min_output_buffer(0, max(min(4096 * antennas, 1 << 18), 8192))
        self.connect(source, self._check)
        self._source, self._rows = source, scenes[0].frames
        chain += [array_impairments(antennas, skew=skew)] if skew.any() else []
        for before, after in pairwise(chain):
            self.connect(before, after)
        self._sinks = []
        gain = transmit_gain(antennas, symbol_peak_for(FULL_SCALE), headroom_db, bool(band))
        for number, (scene, address) in enumerate(zip(scenes, users, strict=True)):
            taps: Scene | OneTap = scene if band else OneTap(scene)
            self._replay = multipath_replay(taps, antennas, 1.0, row_samples, moving=scene.moves)
            radios = _radios(replace(settings, seed=settings.seed + number), gain**2, band)
            self.connect(chain[-1], self._replay, radios)
            radio = RadioSettings(address=address)
            self._sinks.append(connect_transmitter(self, radios, 1, radio, paced=False))

    def rows_done(self) -> int:
        """Only while it runs."""
        return int(self._replay.nitems_written(0)) // self._row_samples

    def samples_sent(self, user: int) -> int:
        return int(self._sinks[user].nitems_read(0))

    def poll(self) -> None:
        """Sends the foreign bytes that are due, and refuses a base station of another size."""
        if self.rows_done() >= self._rows:
            post_done(self._source)  # which is idle, and so would never notice the end
        if (passed := time.monotonic() - self._tended) < _CHECK_INTERVAL_S:
            return
        self._tended += passed
        for _ in range(self._random.poisson(self._foreign_rate * passed)):
            assert self._stranger
            self._stranger.send(self._random.bytes(self._random.integers(1, 200)), raw=True)
        if theirs := self._check.other_count():
            raise ValueError(
                f"the base station at {self._station} has {theirs} antennas, and these channels "
                f"{self._antennas}; give both the same --antennas"
            )


def frames_due(settings: AirSettings, spacing: int) -> tuple[float, int]:
    """When the first frame has surely begun at a user, and the samples from one to the next."""
    return settings.delay + spacing / 4, spacing


def frame_samples(frame_length: int | None, band: Band | None = None) -> int:
    frame_length = frame_length or usual_frame_length(band)
    if band is None:
        return SAMPLES_PER_SYMBOL * (LEAD_LENGTH + frame_length)
    return int(base_station(ULA(1), frame_length, band=band).framer.frame_samples())
