# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot doctor. Without --radio, the installed command goes to `_doctor` directly."""

import click

from .. import _doctor
from ..testbed.radio_checks import examine_radio
from ..testbed.settings import RadioSettings
from . import ends, options
from .flags.groups import is_given
from .flags.radio_options import radio_options
from .topics import GroupedCommand


@click.command(cls=GroupedCommand)
@click.option("--python", help="The Python to examine.")
@radio_options
@ends.antennas
@click.option("--seconds", type=options.Finite(1, 3600), default=5.0, help="To stream for.")
@click.pass_context
def doctor(
    context: click.Context,
    python: str | None,
    radio: RadioSettings,
    antennas: int | None,
    seconds: float,
) -> None:
    """Find out why the module or its GRC blocks do not load, or check a --radio.

    It checks a receiver or, with --antennas, a transmitter, which sends only silence.
    """
    if radio.radio == "zmq":
        if is_given("radio") or antennas or radio.device_args:
            raise ValueError("there is no radio to check; give --radio uhd or --radio soapy")
        context.exit(_doctor.main(["--python", python] if python else []))
    context.exit(_doctor.show(examine_radio(radio, antennas, seconds)))
