# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot doctor. The installed command goes to `_doctor` directly, without this package."""

import click

from .. import _doctor


@click.command(add_help_option=False, context_settings={"ignore_unknown_options": True})
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
@click.pass_context
def doctor(context: click.Context, arguments: tuple[str, ...]) -> None:
    """Find out why the module or its GRC blocks do not load."""
    context.exit(_doctor.main(arguments))
