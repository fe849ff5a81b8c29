# SPDX-License-Identifier: GPL-3.0-or-later
"""The releases whose programs and files are kept here."""

import json
from functools import cached_property
from pathlib import Path

import numpy as np
import pytest


class Release:
    def __init__(self, name, folder):
        self.name, self.folder = name, Path(__file__).parent / folder

    def __truediv__(self, file):
        return self.folder / file

    def __str__(self):
        return self.name

    @cached_property
    def expected(self):
        return dict(np.load(self / "expected.npz"))

    def interface(self, part):
        return json.loads((self / f"interface_{part}.json").read_text())

    def lines(self, file):
        return [json.loads(line) for line in (self / file).read_text().splitlines()]


FIRST, SECOND = RELEASES = Release("0.1.0", "released"), Release("1930f66", "released_1930f66")

each_release = pytest.mark.parametrize("release", RELEASES, ids=str)
