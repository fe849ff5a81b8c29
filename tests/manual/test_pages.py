# SPDX-License-Identifier: GPL-3.0-or-later
"""Every page's examples run, and its links lead somewhere.

A page's examples run in order, in one empty folder. Each `python` block is a program of its own.
Copies of files in `apps` are made first, and each other line of an `sh` block runs too, except:

- what is not an optipilot command: these lines build, install, test or open a window;
- commands with `--radio`, and Python that names UHD or Soapy: these search for hardware;
- the commands in WAITING and SLOW, which have tests of their own.

A command that is left out must still exist and have the options that the page gives it.
"""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import click
import pytest
from gnuradio.optipilot import cli

ROOT = Path(__file__).parent.parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)

LAUNCHER_ONLY = {"test", "grc", "packages", "python", "help"}
WAITING = {"air", "base-station", "calibrate", "gui", "user"}  # for the other end, or for Ctrl-C
SLOW = {"bench", "figures", "link", "report", "sweep"}  # five seconds to minutes, or after those


def command_of(line):
    """The arguments of an optipilot command, or None for any other line."""
    words = shlex.split(line, comments=True)
    if len(words) < 2 or words[0] not in ("optipilot", "./run") or words[1] in LAUNCHER_ONLY:
        return None
    return words[1:]


def is_left_out(command):
    return command[0] in WAITING | SLOW or any(word.startswith("--radio") for word in command)


def examples(text):
    """Python programs as text, and commands as lists."""
    for language, body in FENCE.findall(text):
        if language == "python":
            yield body
        elif language == "sh":
            yield from filter(None, map(command_of, body.replace("\\\n", " ").splitlines()))


def runs(text):
    """Python's arguments for each example that is to run."""
    for example in examples(text):
        if isinstance(example, str):
            if not re.search("uhd|soapy", example, re.IGNORECASE):
                yield ["-c", example]
        elif not is_left_out(example):
            yield ["-m", "gnuradio.optipilot", *example]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.strip().lower()).replace(" ", "-") for each in headings}


def broken_links(page):
    prose = re.sub(r"`[^`]*`", "", FENCE.sub("", page.read_text()))
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", prose):
        name, _, anchor = unquote(link).partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if any(runs(p.read_text()))], ids=name_of)
def test_the_examples_run(page, tmp_path):
    for shipped, copy in re.findall(r"^cp (apps/\S+) (\S+)$", page.read_text(), re.MULTILINE):
        shutil.copy(ROOT / shipped, tmp_path / copy)
    for arguments in runs(page.read_text()):
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True, timeout=60
        )
        assert done.returncode == 0, f"{' '.join(arguments)}\n{done.stdout}{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_commands_and_their_options_exist(page):
    for example in examples(page.read_text()):
        if isinstance(example, list) and not example[0].startswith("-"):
            context = click.Context(cli.optipilot)
            command = cli.optipilot.get_command(context, example[0])
            assert command, example
            known = {
                name for p in command.get_params(context) for name in p.opts + p.secondary_opts
            }
            given = {word.partition("=")[0] for word in example if re.match("--?[a-z]", word)}
            assert given <= known, example


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_to_files_and_headings(page):
    assert list(broken_links(page)) == []


def test_a_missing_file_or_heading_is_noticed(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("# Format, `v1`\n[a](#format-v1) [b](a.md#gone) ![c](c.png) `[d](code)`\n")
    assert list(broken_links(page)) == ["a.md#gone", "c.png"]


def test_only_lines_that_need_no_radio_root_or_wait_are_chosen():
    lines = [
        "sudo cmake --install build",
        "./run test",
        "optipilot user",
        "optipilot track a.npy --radio=uhd",
        "./run design \\\n  --antennas 8  # a remark",
    ]
    chosen = runs("```sh\n" + "\n".join(lines) + "\n```\n")
    assert list(chosen) == [["-m", "gnuradio.optipilot", "design", "--antennas", "8"]]


@pytest.mark.slow
def test_the_ofdm_study_takes_its_shipped_file(command):
    """Its line is in a plain block, since it is too slow to run with the other examples."""
    blocks = FENCE.findall((ROOT / "docs/how-to/ofdm.md").read_text())
    (line,) = (body for _, body in blocks if body.startswith("optipilot track"))
    assert "on 320 pilots" in command(*command_of(line)).stdout
