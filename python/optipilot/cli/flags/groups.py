# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that reach a command as one object."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def is_given(name: str) -> bool:
    source = click.get_current_context().get_parameter_source(name)
    return source not in (None, click.core.ParameterSource.DEFAULT)


def names_of(options: Sequence[Decorator]) -> list[str]:
    return [str(click.command()(option(lambda: None)).params[0].name) for option in options]


def option_group(
    parameter: str, options: Sequence[Decorator], build: Callable[[dict[str, Any]], Any]
) -> Decorator:
    """Adds `options`. The command gets one `parameter`, which `build` makes of their values."""

    names = names_of(options)

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def gathered(**chosen: Any) -> Any:
            group = build({name: chosen.pop(name) for name in names})
            return command(**{parameter: group}, **chosen)

        for option in reversed(options):
            option(gathered)
        return gathered

    return decorate
