# SPDX-License-Identifier: GPL-3.0-or-later
"""A base station with its payload, its radio and its feedback link."""

import math
import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .._native import Array, schedule_of, shifter_bank
from .._settings import StationSettings
from ..blocks.calibration import calibrator
from ..blocks.feedback_link import feedback_receiver
from ..blocks.hints import post_hints
from ..blocks.recorder import recorder
from ..blocks.stations import BaseStation
from ..blocks.transports import DEFAULT_ADDRESS
from ..files.calibration import Calibration, load_calibration, nothing_learnt, save_calibration
from ..results.wording import learnt_keys
from .datagrams import DatagramInput
from .known_channels import known_channels
from .radios import RadioSettings, connect_transmitter, rate_of
from .transfer import Sending

_RECONNECT_S = 0.3  # ZeroMQ's peers look for us every 0.1 to 0.2 s


@dataclass(frozen=True)
class StationJob:
    """What a Station is to do. The fields are named as the options of `base-station` are."""

    array: Array
    settings: StationSettings
    radio: RadioSettings
    feedback: str = DEFAULT_ADDRESS
    azimuths_deg: tuple[tuple[float, ...], ...] = ()
    anchor_deg: float | None = None
    calibrate_at_deg: float | None = None
    elevation_deg: float = 0.0  # of those two
    soundings: int = 512
    save_calibration: Path | None = None
    known_channels: Path | None = None
    record: Path | None = None
    record_samples: bool = False
    send: Path | None = None
    give_up_s: float = 30.0
    awaits_reports: bool = False  # in `link`: in lockstep, on an air that drops no samples
    udp_in: str | None = None

    def changed(self, **settings: Any) -> "StationJob":
        return replace(self, settings=self.settings.changed(**settings))


class Station(gr.top_block):
    """Without packets, its `block` sends random QPSK.

    Any phase shifters are simulated, so that the radio gets what the antennas carry.
    """

    def __init__(self, job: StationJob) -> None:
        super().__init__("station")
        self._job, self._streams, tracker = job, job.radio.radio != "zmq", job.settings.tracker
        self.block = BaseStation(job.array, job.settings.changed(streams=self._streams))
        self._output: gr.basic_block = self.block
        if tracker.shifters:
            self._output = shifter_bank(job.array.antennas, **tracker.shifters.keywords())
            self.connect(self.block, self._output)
        if not self.block.sender:
            symbols = np.exp(0.5j * np.pi * (np.random.default_rng(1).integers(0, 4, 65521) + 0.5))
            items = np.resize(symbols, len(symbols) * tracker.users).tolist()
            self.connect(blocks.vector_source_c(items, True, tracker.users), self.block)
        self.msg_connect(feedback_receiver(job.feedback), "packet", self.block, "feedback")
        if job.anchor_deg is not None:
            self.block.tracker.anchor(math.radians(job.anchor_deg), math.radians(job.elevation_deg))
        post_hints(self.block.tracker, job.azimuths_deg)
        if job.known_channels:
            known_channels(job.known_channels, self.block, job.settings.delay)
        self.sending = Sending(job.send, self.block.sender, job.give_up_s) if job.send else None
        self.datagrams = DatagramInput(job.udp_in, self.block.sender) if job.udp_in else None
        self.meter: calibrator | None = None
        self._recorder: recorder | None = None

    def tell(self, listener: gr.basic_block, only_scores: bool = False) -> None:
        """Connect a recorder or a scoreboard."""
        self.msg_connect(self.block, "score", listener, "score")
        if not only_scores:
            for port, heard in (
                ("sent", "sent"),
                ("reports", "feedback"),
                ("estimate", "estimate"),
            ):
                self.msg_connect(self.block, port, listener, heard)

    def tap(self, sink: gr.basic_block) -> None:
        """Give `sink` the antennas' samples too, as vectors."""
        if not self._streams:
            self.connect(self._output, sink)
            return
        join = blocks.streams_to_vector(gr.sizeof_gr_complex, self._job.array.antennas)
        for antenna in range(self._job.array.antennas):
            self.connect((self.block, antenna), (join, antenna))
        self.connect(join, sink)

    def open(self) -> Any:
        """Returns the radio's block."""
        job, is_paced = self._job, self._job.settings.timing != "lockstep"
        sink = connect_transmitter(
            self, self._output, job.array.antennas, job.radio, paced=is_paced
        )
        rate = rate_of(sink, job.radio)
        if isinstance(stored := job.settings.calibration, Path):
            self.block.corrector.set_calibration(load_calibration(stored).at_rate(rate))
        time.sleep(_RECONNECT_S)
        if job.calibrate_at_deg is not None:
            self._calibrate(math.radians(job.calibrate_at_deg), rate)
        if job.record:
            described = asdict(job.radio) | job.settings.as_options()
            described |= {"azimuths_deg": job.azimuths_deg} if job.azimuths_deg else {}
            vlen, frequency = job.array.antennas * job.record_samples, job.radio.frequency
            self._recorder = recorder(
                job.record, job.array, vlen, rate, frequency, settings=described
            )
            self.tell(self._recorder)
            if job.record_samples:
                self.tap(self._recorder)
        return sink

    def _calibrate(self, azimuth: float, sample_rate: float) -> None:
        """Measure against a user there, and apply the result."""
        job, elevation = self._job, math.radians(self._job.elevation_deg)
        self.meter = calibrator(
            job.array, azimuth, job.soundings, job.save_calibration, None, sample_rate, elevation
        )
        for port, heard in (("sent", "sent"), ("reports", "feedback"), ("applied", "applied")):
            self.msg_connect(self.block, port, self.meter, heard)
        for port in ("calibration", "sound"):
            self.msg_connect(self.meter, port, self.block, port)

    def save_learnt(self, path: Path) -> None:
        """The tracker's self-calibration, on top of the calibration that the station began with."""
        ones = np.ones(self._job.array.antennas, complex)
        learnt = self.block.tracker.calibration() or nothing_learnt(len(ones))
        stored = self._job.settings.calibration
        first = load_calibration(stored) if isinstance(stored, Path) else Calibration(ones)
        gains = learnt.gains * first.gains
        save_calibration(
            path, replace(learnt, gains=gains, skew=first.skew, sample_rate=first.sample_rate)
        )

    def has_all_reports(self) -> bool:
        """Whether the tracker has dealt with each user's report on each of the job's frames."""
        counters, settings = self.block.tracker.counters(), self._job.settings
        handled = counters["joined"] + counters["lost"] + counters["skipped"]
        return 0 < settings.frames * settings.tracker.users <= handled

    def status(self) -> dict[str, Any]:
        counters, silence = self.block.tracker.counters(), self.block.tracker.silence()
        schedule = schedule_of(self.block.framer)
        return {
            "frames": self.block.inserter.counters()["frames"],
            "frame_places": self.block.framer.places(),
            "frame_samples": self.block.framer.frame_samples(),
            "users": self.block.tracker.users(),
            "estimates": counters["joined"],
            "lost": counters["lost"],
            "skipped": counters["skipped"],
            "function_faults": counters["function_faults"],
            "slow_functions": counters["slow_functions"],
            "corrupt": self.block.decoder.counters()["corrupt"],
            "state": self.block.tracker.state(),
            "silent_frames": silence[0],
            "silent_s": silence[1],
            "calibration_fits": self.block.monitor.fits(),
            "azimuths_deg": (np.degrees(self.block.tracker.azimuths()).round(1) + 0.0).tolist(),
            "elevations_deg": (np.degrees(self.block.tracker.elevations()).round(1) + 0.0).tolist(),
            "estimate_age_frames": self.block.framer._median_age(),
            "lead_s": schedule.lead_s(),
            "radio_faults": schedule.faults() if schedule.is_following() else None,
            "pilot_budget": self._job.settings.tracker.pilot_budget,
            **learnt_keys(self.block.tracker.calibration()),
            **(self._recorder._losses() if self._recorder else {}),
            **(self.sending.status() if self.sending else {}),
            **(self.datagrams.status() if self.datagrams else {}),
        }
