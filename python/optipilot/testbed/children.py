# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot commands as child processes."""

import json
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class Child:
    """One optipilot command as a child process, which logs to a file."""

    def __init__(self, process: "subprocess.Popen[str]", command: str, log: Path) -> None:
        self.process, self._command, self._log = process, command, log

    def said(self) -> str:
        return self._log.read_text(errors="replace")

    def check(self) -> None:
        if self.process.poll():
            last = "".join(self.said().splitlines()[-1:]).removeprefix("optipilot: ")
            raise ValueError(f"the {self._command} failed: {last or self.process.returncode}")

    def has_ended(self, patience_s: float) -> bool:
        try:
            self.process.wait(patience_s)
        except subprocess.TimeoutExpired:
            return False
        self.check()
        return True

    def summary(self) -> Any:
        self.process.terminate()
        output = self.process.communicate()[0]
        self.check()
        return json.loads(output)


def _flag(key: str, value: Any) -> str:
    name = key.replace("_", "-")
    if isinstance(value, bool):
        return f"--{name}" if value else f"--no-{name}"
    return f"--{name}={','.join(map(str, value)) if isinstance(value, list) else value}"


def _flags(key: str, value: Any) -> list[str]:
    """A tuple holds the lists of an option that is repeated."""
    if isinstance(value, tuple):
        return [_flag(key, list(each)) for each in value]
    return [] if value is None else [_flag(key, value)]


@contextmanager
def started(folder: Path, command: str, options: Mapping[str, Any]) -> Iterator[Child]:
    flags = [flag for key, value in options.items() for flag in _flags(key, value)]
    log = folder / f"{command}{options.get('user', '')}.log"
    with (
        log.open("w") as errors,
        subprocess.Popen(
            [sys.executable, "-m", "gnuradio.optipilot", command, "--json", "--child", *flags],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
        ) as process,
    ):
        try:
            yield Child(process, command, log)
        finally:
            process.kill()
