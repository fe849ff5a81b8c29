# SPDX-License-Identifier: GPL-3.0-or-later
import re

import click
import pytest
from gnuradio.optipilot.cli import optipilot


def sections(name):
    """Each heading of a command's help, with the long options under it."""
    command = optipilot.get_command(None, name)
    _, *parts = re.split(r"\n(\w.*):\n", command.get_help(click.Context(command)))
    flags = [re.findall(r"^  (?:-\w, )?(--[\w-]+)", part, re.MULTILINE) for part in parts[1::2]]
    return command, dict(zip(parts[::2], flags, strict=True))


@pytest.mark.parametrize(
    "name", [each for each in optipilot.list_commands(None) if each != "doctor"]
)
def test_help_lists_each_option_once_and_in_short_groups(name):
    command, found = sections(name)
    shown = [each for each in command.params if isinstance(each, click.Option) and not each.hidden]
    expected = ["--help", *(max(each.opts, key=len) for each in shown)]
    assert sorted(flag for flags in found.values() for flag in flags) == sorted(expected)
    assert max(map(len, found.values())) <= 20


def test_links_options_stand_under_their_topics():
    _, found = sections("link")
    assert "--cyclic-prefix" in found["OFDM"]
    assert "--array" in found["Array"]
    assert "--array-skew" in found["Simulated array's impairments"]
    assert found["Other options"] == ["--seed", "--help"]
