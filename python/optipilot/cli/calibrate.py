# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot calibrate"""

from dataclasses import replace
from pathlib import Path

import click
import numpy as np

from .._settings import StationSettings
from ..files.output import check_output
from ..studies.running import progress_bar, running
from ..testbed.radios import RadioSettings
from ..testbed.station import Station, StationJob
from . import ends, options
from .calibrating import outcome_text
from .flags import array_options
from .flags.radio_options import radio_options
from .flags.settings_options import station_options
from .topics import GroupedCommand


@click.command(cls=GroupedCommand)
@ends.antennas
@array_options.array
@array_options.polarizations
@options.spacing
@click.option(
    "--azimuth-deg", type=options.Finite(-90, 90), required=True, help="The user's, from broadside."
)
@ends.calibrate_at_elevation_deg
@click.option("-o", "--output", type=options.PATH, required=True, help="The JSON file to write.")
@ends.soundings
@click.option(
    "--timeout-s", type=options.Finite(0.1, 1e6), default=30.0, help="To wait for any feedback."
)
@radio_options
@ends.feedback
@station_options("calibrate")
@options.as_json
def calibrate(
    antennas: int | None,
    array: str | None,
    polarizations: int | None,
    spacing: float,
    azimuth_deg: float,
    elevation_deg: float,
    output: Path,
    soundings: int,
    timeout_s: float,
    radio: RadioSettings,
    feedback: str,
    settings: StationSettings,
    as_json: bool,
) -> None:
    """Measure each antenna's gain and phase, against `optipilot user` at a known azimuth.

    The user must be still, in line of sight and in the array's far field. Most USRPs come up
    with new phases in each process: on those, use `base-station --calibrate-at-deg`.
    """
    check_output(output, [])
    geometry = array_options.chosen_array(array, antennas, spacing, polarizations)
    settings = settings.changed(strategy="least-squares", check_every=0)
    job = StationJob(
        geometry, settings, radio, feedback, save_calibration=output, soundings=soundings
    )
    station = Station(replace(job, calibrate_at_deg=azimuth_deg, elevation_deg=elevation_deg))
    station.open()
    meter = station.meter
    assert meter
    with running(station) as ended, progress_bar(soundings, "calibrating", "sounding") as bar:
        heard, silent_s = 0, 0.0
        while (found := meter.wait(0.1)) is None:
            ended.wait(0)
            before, heard = heard, meter.counters()["joined"]
            bar.update(min(heard, soundings) - bar.n)
            silent_s = 0.0 if heard > before else silent_s + 0.1
            if silent_s > timeout_s:
                raise ValueError(
                    f"no feedback reached {feedback} for {timeout_s:g} s; "
                    "check that `optipilot user` runs, and that it finds frames"
                )
    levels, phases = 20 * np.log10(np.abs(found.gains)), np.angle(found.gains, deg=True)
    skew = np.zeros(geometry.antennas) if found.skew is None else found.skew
    if as_json:
        chains = {
            "gain_db": levels.tolist(),
            "phase_deg": phases.tolist(),
            "skew_samples": skew.tolist(),
        }
        doubts = {"error_db": found.error_db, "reflection_db": found.reflection_db}
        options.print_json({**chains, **doubts, "warnings": found.warnings})
        return
    click.echo("antenna  gain (dB)  phase (°)  skew (samples)")
    for antenna, (level, phase, late) in enumerate(zip(levels, phases, skew, strict=True)):
        click.echo(f"{antenna:7d}{level:11.2f}{phase:11.1f}{late:16.2f}")
    click.echo(f"{outcome_text(found)}; saved to {output}")
