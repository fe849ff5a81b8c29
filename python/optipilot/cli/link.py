# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot link"""

from dataclasses import asdict, replace
from math import ceil
from pathlib import Path
from typing import Any

import click

from .._native import Band, feedback_encoder
from .._settings import OFFLINE_PATIENCE_S, StationSettings
from ..blocks.bands import usual_frame_length
from ..files import Channels
from ..files.channels import array_of, paths_of
from ..files.output import check_output
from ..studies import classical
from ..testbed.air import AirSettings
from ..testbed.failed_recording import set_aside_on_failure
from ..testbed.known_channels import Told, classical_taps, true_taps
from ..testbed.link import LinkResult, run_link
from ..testbed.radios import RadioSettings
from ..testbed.station import StationJob
from ..testbed.user import UserJob
from . import ends, link_output, options, wording
from .flags import azimuth_options
from .flags.air_options import air_options, stored_for
from .flags.band_options import BandChoice, band_options
from .flags.channel_options import model_keys
from .flags.groups import is_given
from .flags.settings_options import DATA_SYMBOLS, SENDING_SYMBOLS, option_values, station_options
from .topics import GroupedCommand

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


def _band_for(choice: BandChoice, files: tuple[Path, ...], channels: list[Channels]) -> Band:
    """Half as long again as the paths' spread, since a delay rings for a while."""
    band = choice.band()
    spread = max(each.delay_spread() for each in map(paths_of, channels, files)) * band.sample_rate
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
@station_options("link")
@azimuth_options.hints
@options.spacing
@options.anchor_deg
@options.feedback_bits
@click.option(
    "--sample-rate",
    type=options.Hertz(1e3, 1e12),
    help=f"Samples a second, when free-running.  [default: {_SAMPLE_RATE:.0f}]",
)
@click.option(
    "--frames",
    type=options.FRAME_COUNT,
    help="Frames of FILE to send, after any still spell. A shorter FILE repeats.  "
    "[default: all, or 800 of --channel]",
)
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
    settings: StationSettings,
    spacing: float,
    feedback_bits: int,
    sample_rate: float | None,
    frames: int | None,
    send: Path | None,
    receive: Path | None,
    as_json: bool,
    **job_fields: Any,
) -> None:
    """Run a base station and a user for each FILE as processes, over the channels in the files.

    They share only samples and feedback bytes. A second run has no impairments or, for OFDM in
    lockstep, precodes on the true channels. With --send there is one run, and FILE repeats until
    the transfer to the first user ends. --channel draws the channels from a model instead.
    """
    antennas = channels[0].antennas
    if antennas < 2:
        raise ValueError("one complex scale fits any channel of 1 antenna; expected at least 2")
    feedback_encoder(feedback_bits)  # refuses a bad number before anything starts
    paced = settings.timing == "free-running"
    if sample_rate and not paced:
        raise ValueError("--sample-rate needs --timing free-running; lockstep has no pace")
    sample_rate = (sample_rate or _SAMPLE_RATE) if paced else None
    if air.delivery and not paced:
        raise ValueError("--delivery needs --timing free-running; lockstep would wait for it")
    if bool(send) != bool(receive):
        raise ValueError("--send and --receive go together: one names the file, and one its copy")
    if send and frames:
        raise ValueError("--send ends the run when the file has arrived; leave out --frames")
    if receive:
        check_output(
            receive, filter(None, (*files, send, *azimuth_options.hint_files(azimuths_deg)))
        )
    hints = azimuth_options.hints_deg(azimuths_deg, len(files))
    band = _band_for(ofdm, files, channels) if ofdm else None
    if peers and (not band or paced or send):
        raise ValueError("--peers needs --subcarriers and lockstep, and sends no file")
    stored = stored_for(files, channels, band, spacing)
    data = SENDING_SYMBOLS if send else DATA_SYMBOLS
    length = usual_frame_length(band) if band else antennas + (settings.check_symbols or 0) + data
    settings = settings.changed(
        frame_length=settings.frame_length or length,
        frames=frames or 0,
        timeout_s=_SENDING_TIMEOUT_S if send else settings.timeout_s,
        band=band,
        users=len(files),
        seed=air.seed,
    )
    if not (paced or is_given("patience_s")):
        settings = settings.changed(patience_s=OFFLINE_PATIENCE_S)
    rate = sample_rate or (band and band.sample_rate)
    radio = RadioSettings(sample_rate=rate) if rate else RadioSettings(choose_rate=True)
    array, user = array_of(channels[0], spacing), UserJob(radio, band, feedback_bits=feedback_bits)
    job, budget = ends.checked(
        StationJob(array, settings, radio, azimuths_deg=hints, send=send, **job_fields)
    )
    calibrating = {}
    if job.calibrate_at_deg is not None:
        calibrating = {"calibrate_at_deg": job.calibrate_at_deg, "soundings": job.soundings}
        delay = _FREE_DELAY if paced else settings.delay
        air = _standing_still(air, job.calibrate_at_deg, job.soundings, delay)
    said: set[tuple[str, str]] = set()

    def run(
        label: str, faults: AirSettings, base: StationJob, own: UserJob, told: Told | None = None
    ) -> LinkResult:
        outcome = run_link(stored, faults, base, own, label, told)
        link_output.warn(outcome, label, said)
        return outcome

    def rerun(label: str, told: Told | None) -> LinkResult:
        """A station that is told its channels needs next to no pilots, and no calibration."""
        base = replace(job, record=None).changed(strategy="random", estimator=None, compare=None)
        if not told:
            return run(label, air, base, user)
        base = replace(base, calibrate_at_deg=None).changed(pilot_budget=_LEAST_BUDGET)
        return run(label, replace(air, array_skew=0), base, user, told)  # no channel tells of skew

    result = run("impaired", air, job, replace(user, receive=receive))
    ideal, perfect = None, None
    schemes = {"this link": link_output.throughput(result)} if band else {}
    with set_aside_on_failure(job.record):
        if not (send or band):
            plain = replace(job, record=None, calibrate_at_deg=None)
            ideal = run("ideal", air.ideal(), plain, UserJob(radio)).scores
        if band and not (send or paced):
            perfect = rerun("perfect", lambda taps, _: true_taps(taps))
            schemes["perfect"] = link_output.throughput(perfect, 0)
        if band and peers:
            delay, pilots = settings.delay, antennas * len(classical.comb(band))
            schemes["random pilots"] = link_output.throughput(rerun("random", None))
            sounded = rerun(
                "sounding", lambda h, k: classical_taps(h, band, air.snr_db, delay, air.seed + k)
            )
            schemes["DFT sounding"] = link_output.throughput(sounded, pilots)
    link_output.advise(result, settings.modulation)
    if as_json:
        figures = link_output.figures(result, ideal, perfect) | {"antennas": antennas}
        if band:
            figures |= {"schemes": schemes, **wording.band_keys(band)}
        figures |= {"array": click.get_current_context().params["array"], "spacing": spacing}
        figures |= {"polarizations": array.polarizations, **model_keys()}
        figures |= {"anchor_deg": job.anchor_deg, "feedback_bits": feedback_bits}
        figures |= {"sample_rate": sample_rate, "azimuths_deg": hints, **asdict(air), **calibrating}
        options.print_json(figures | option_values("link", job.settings.as_options()))
        return
    late = (
        f"at a mean age of {result.scores.mean_age_frames:.1f} frames"
        if paced or result.station["late_outcomes"]
        else wording.delay_text(settings.delay)
    )
    names = ", ".join(file.name for file in files)
    lines = [
        f"{names}: {antennas} antennas at {air.snr_db:g} dB; {budget}",
        *([f"through {shifters}"] if (shifters := settings.tracker.shifters) else []),
        *([wording.band_text(band)] if band else []),
    ]
    lines += link_output.lines(result, ideal, perfect, schemes, late)
    if receive:
        lines.append(
            f"{receive} is whole: {result.station['file_bytes']:,} bytes, and "
            f"{result.station['resent']:,} packets were resent"
        )
    click.echo("\n".join(lines))
