# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot link"""

from dataclasses import asdict, replace
from math import ceil
from pathlib import Path
from typing import Any

import click

from .._native import Band, feedback_encoder
from .._own import is_in_file
from ..blocks.bands import usual_frame_length
from ..files import Channels
from ..files.output import check_output
from ..files.walks import StoredPaths
from ..studies import classical
from ..testbed.air import AirSettings
from ..testbed.known_channels import Told, classical_taps, true_taps
from ..testbed.link import LinkResult, run_link
from . import ends, link_output, options, wording
from .flags import array_options, azimuth_options
from .flags.air_options import air_options, stored_for
from .flags.band_options import BandChoice, band_options
from .topics import GroupedCommand

_DATA_SYMBOLS, _SENDING_SYMBOLS = 128, 2048  # in a frame with a full sounding
_SENDING_TIMEOUT_S = 0.1  # lockstep waits this long for each report that a gap has taken
_LEAST_BUDGET = 8
_FREE_DELAY = 64  # frames that a free-running loop is allowed, when a calibration is timed
_SAMPLE_RATE = 50e3  # a second: both ends and the air then take under two cores on 64 antennas


def _standing_still(
    air: AirSettings, azimuth_deg: float, soundings: int, delay: int
) -> AirSettings:
    """For long enough that a calibration can start again after each of its two drafts."""
    frames = soundings + 2 * max(soundings // 4, 48) + 4 * (delay + 16)
    where = azimuth_deg if air.still_at_deg is None else air.still_at_deg
    return replace(air, still_at_deg=where, still_frames=air.still_frames or frames)


def _band_for(choice: BandChoice, files: tuple[Path, ...]) -> Band:
    """The receiver leaves a third of the prefix for early paths, and a delay rings for a while."""
    band = choice.band()
    spread = max(StoredPaths(file).delay_spread() for file in files) * band.sample_rate
    needed = min(max(band.cyclic_prefix, ceil(1.5 * spread) + 6), band.subcarriers // 4)
    band = replace(choice, cyclic_prefix=choice.cyclic_prefix or max(needed, 1)).band()
    if spread > band.cyclic_prefix:
        click.echo(
            f"the paths spread over {spread:.0f} samples and the cyclic prefix has "
            f"{band.cyclic_prefix}, so symbols will interfere",
            err=True,
        )
    return band


@click.command(cls=GroupedCommand)
@air_options
@band_options
@click.option("--peers", is_flag=True, help="For OFDM: also run random pilots and a DFT sounding.")
@options.strategy
@options.estimator
@options.compare
@options.patience_s
@options.pilot_budget
@options.reacquire_every
@azimuth_options.hints
@options.spacing
@array_options.shifters
@array_options.self_calibration
@options.anchor_deg
@options.feedback_bits
@options.feedback_delay()
@click.option(
    "--timing",
    type=ends.TIMING,
    default="lockstep",
    help="Free-running never waits for feedback, like a radio, and measures the delay.",
)
@click.option(
    "--sample-rate",
    type=options.Hertz(1e3, 1e12),
    help=f"Samples a second, when free-running.  [default: {_SAMPLE_RATE:.0f}]",
)
@click.option(
    "--frame-length",
    type=click.IntRange(1, 2**20),
    help=f"In symbols.  [default: a sounding, the checks and {_DATA_SYMBOLS}; with --send, "
    f"{_SENDING_SYMBOLS}]",
)
@click.option(
    "--frames",
    type=options.FRAME_COUNT,
    help="Frames of FILE to send, after any still spell. A shorter FILE repeats.  [default: all]",
)
@ends.check_symbols
@ends.modulation
@ends.send
@ends.receive
@ends.give_up_s
@ends.calibrate_at_deg
@ends.soundings
@ends.record
@options.as_json
def link(
    files: tuple[Path, ...],
    channels: list[Channels],
    ofdm: BandChoice | None,
    peers: bool,
    azimuths_deg: tuple[azimuth_options.Azimuths, ...],
    air: AirSettings,
    feedback_bits: int,
    calibrate_at_deg: float | None,
    soundings: int,
    sample_rate: float | None,
    send: Path | None,
    receive: Path | None,
    give_up_s: float,
    record: Path | None,
    as_json: bool,
    **station: Any,
) -> None:
    """Run a base station and a user for each FILE as processes, over the channels in the files.

    They share only samples and feedback bytes. A second run has no impairments or, for OFDM in
    lockstep, precodes on the true channels. With --send there is one run, and FILE repeats until
    the transfer to the first user ends.
    """
    antennas = channels[0].antennas
    if antennas < 2:
        raise ValueError("one complex scale fits any channel of 1 antenna; expected at least 2")
    feedback_encoder(feedback_bits)  # refuses a bad number before anything starts
    ends.check_feedback_delay(station["feedback_delay"], station["timing"])
    paced = station["timing"] == "free-running"
    if sample_rate and not paced:
        raise ValueError("--sample-rate needs --timing free-running; lockstep has no pace")
    station["sample_rate"] = (sample_rate or _SAMPLE_RATE) if paced else None
    if air.delivery and not paced:
        raise ValueError("--delivery needs --timing free-running; lockstep would wait for it")
    if bool(send) != bool(receive):
        raise ValueError("--send and --receive go together: one names the file, and one its copy")
    if send and station["frames"]:
        raise ValueError("--send ends the run when the file has arrived; leave out --frames")
    if receive:
        check_output(
            receive, filter(None, (*files, send, *azimuth_options.hint_files(azimuths_deg)))
        )
    station |= {
        "azimuths_deg": azimuth_options.hints_deg(azimuths_deg, len(files)),
        "seed": air.seed,
    }
    band = _band_for(ofdm, files) if ofdm else None
    if peers and (not band or paced or send):
        raise ValueError("--peers needs --subcarriers and lockstep, and sends no file")
    shifters = array_options.shifters_in(station)
    stored = stored_for(files, channels, band, station["spacing"])
    station["array"] = click.get_current_context().params["array"]
    station["subarrays"] = station["subarrays"] or None
    budget = ends.check_experiment(station, antennas, send, len(files), band)
    data = _SENDING_SYMBOLS if send else _DATA_SYMBOLS
    usual_length = usual_frame_length(band) if band else antennas + station["check_symbols"] + data
    station["frame_length"] = station["frame_length"] or usual_length
    if station["compare"]:
        station["strategy"] = None
    user, calibrating = {"feedback_bits": feedback_bits}, {}
    if calibrate_at_deg is not None:
        calibrating = {"calibrate_at_deg": calibrate_at_deg, "soundings": soundings}
        air = _standing_still(
            air, calibrate_at_deg, soundings, _FREE_DELAY if paced else station["feedback_delay"]
        )
    more = {**calibrating, "record": record}
    if send:
        more |= {"send": send, "give_up_s": give_up_s, "timeout_s": _SENDING_TIMEOUT_S}

    def run(
        faults: AirSettings,
        base: dict[str, Any],
        own: dict[str, Any],
        label: str,
        told: Told | None = None,
    ) -> LinkResult:
        outcome = run_link(stored, faults, base, own, label, band, told)
        link_output.warn_of_drops(outcome, label)
        return outcome

    result = run(air, station | more, user | {"receive": receive}, "impaired")
    named = station["strategy"], station["estimator"], *(station["compare"] or ())
    if any(is_in_file(each) for each in named if each):
        link_output.relay(result.log)
    ideal = None if send or band else run(air.ideal(), station, {}, "ideal").scores
    perfect, schemes = None, {"this link": link_output.throughput(result)} if band else {}

    def rerun(label: str, told: Told | None) -> LinkResult:
        """A station that is told its channels needs next to no pilots."""
        plain = {"strategy": "random", "estimator": None, "compare": None}
        more: dict[str, Any] = {"pilot_budget": _LEAST_BUDGET} if told else calibrating
        faults = replace(air, array_skew=0) if told else air  # which no channel tells of
        return run(faults, station | plain | more, user, label, told)

    if band and not (send or paced):
        perfect = rerun("perfect", lambda taps, _: true_taps(taps))
        schemes["perfect"] = link_output.throughput(perfect, 0)
    if band and peers:
        delay, pilots = station["feedback_delay"], antennas * len(classical.comb(band))
        schemes["random pilots"] = link_output.throughput(rerun("random", None))
        sounded = rerun(
            "sounding", lambda taps, k: classical_taps(taps, band, air.snr_db, delay, air.seed + k)
        )
        schemes["DFT sounding"] = link_output.throughput(sounded, pilots)
    if as_json:
        figures = link_output.figures(result, ideal, perfect) | {"antennas": antennas}
        if band:
            figures |= {"schemes": schemes, **wording.band_keys(band)}
        del station["frames"]  # the figures have those that were sent
        options.print_json({**figures, **asdict(air), **station, **calibrating, **user})
        return
    late = (
        f"at a mean age of {result.scores.mean_age_frames:.1f} frames"
        if paced
        else wording.delay_text(station["feedback_delay"])
    )
    names = ", ".join(file.name for file in files)
    lines = [
        f"{names}: {antennas} antennas at {air.snr_db:g} dB; {budget}",
        *([f"through {shifters}"] if shifters else []),
        *([wording.band_text(band)] if band else []),
    ]
    lines += link_output.lines(result, ideal, perfect, schemes, late)
    if receive:
        lines.append(
            f"{receive} is whole: {result.station['file_bytes']:,} bytes, and "
            f"{result.station['resent']:,} packets were resent"
        )
    click.echo("\n".join(lines))
