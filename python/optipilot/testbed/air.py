# SPDX-License-Identifier: GPL-3.0-or-later
"""Stored channels and imperfect radios, between two ends that use ZeroMQ."""

from dataclasses import dataclass, replace

from gnuradio import gr

from ..blocks.impairments import radio_impairments
from ..blocks.pulse import SAMPLES_PER_SYMBOL
from ..blocks.replay import channel_replay
from ..blocks.stations import FULL_SCALE, HEADROOM_DB, LEAD_LENGTH, shaped_framer
from ..files import Channels
from .radios import RadioSettings, connect_receiver, connect_transmitter

USER_ADDRESS = "tcp://127.0.0.1:5557"


@dataclass(frozen=True)
class AirSettings:
    snr_db: float = 30.0
    delay: float = 1234.37  # samples
    frequency_offset: float = 0.01  # of the symbol rate
    clock_offset_ppm: float = 20.0
    phase_noise: float = 0.0  # radians a sample
    drop_every: int = 0
    drop_length: int = 0
    seed: int = 1

    def ideal(self) -> "AirSettings":
        """The same noise, and no impairment."""
        still = dict.fromkeys(("delay", "frequency_offset", "clock_offset_ppm", "phase_noise"), 0)
        return replace(self, **still, drop_length=0)


class Air(gr.top_block):
    """Takes the array's samples from `station`, and offers one antenna's at `user`.

    Each row of `channels` lasts `row_samples`. The SNR is that of a base station's pilots at its
    default scale.
    """

    def __init__(
        self,
        channels: Channels,
        settings: AirSettings,
        row_samples: int,
        station: str,
        user: str,
        repeat: bool = False,
    ) -> None:
        super().__init__("air")
        gain = shaped_framer(channels.antennas, FULL_SCALE, HEADROOM_DB).gain()
        self._row_samples = row_samples
        self._replay = channel_replay(
            channels, float("inf"), repeat=repeat, update_interval=row_samples
        )
        self._radios = radio_impairments(
            settings.delay,
            settings.frequency_offset / SAMPLES_PER_SYMBOL,
            settings.clock_offset_ppm,
            settings.phase_noise,
            settings.drop_every,
            settings.drop_length,
            gain**2 * 10 ** (-settings.snr_db / 10),
            settings.seed,
        )
        connect_receiver(self, self._replay, RadioSettings(address=station), vlen=channels.antennas)
        self.connect(self._replay, self._radios)
        connect_transmitter(self, self._radios, 1, RadioSettings(address=user), paced=False)

    def rows_done(self) -> int:
        """Only while it runs."""
        return int(self._replay.nitems_written(0)) // self._row_samples


def frame_samples(frame_length: int) -> int:
    return SAMPLES_PER_SYMBOL * (LEAD_LENGTH + frame_length)
