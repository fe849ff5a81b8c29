# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of every command that sends, carries or receives OFDM."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

import click

from ..._native import Band
from ...blocks.bands import PRESETS, with_guards
from ...files.paths import Paths
from ...testbed.radios import RadioSettings
from ..options import Hertz
from .groups import option_group

_SPACING_HZ = 120e3

_OPTIONS = (
    click.option("--subcarriers", type=click.IntRange(4, 8192), help="Use OFDM, on so many."),
    click.option(
        "--subcarrier-spacing-hz",
        type=Hertz(1, 1e12),
        help="It sets a radio's sample rate.  [default: as that rate gives; simulated, 120e3]",
    ),
    click.option(
        "--cyclic-prefix",
        type=click.IntRange(1),
        help="In samples.  [default: 9/128 of a symbol; in `link`, more if the paths need it; "
        "in `track`, their delay spread]",
    ),
    click.option(
        "--occupied", type=click.IntRange(2), help="Subcarriers in use.  [default: 3/4 of them]"
    ),
    click.option("--band", "name", type=click.Choice(list(PRESETS)), help="Presets those four."),
)


@dataclass(frozen=True)
class BandChoice:
    """None where the command line is silent."""

    subcarriers: int
    subcarrier_spacing_hz: float | None
    cyclic_prefix: int | None
    occupied: int | None

    def band(self, spacing_hz: float = _SPACING_HZ) -> Band:
        spacing_hz = self.subcarrier_spacing_hz or spacing_hz
        return with_guards(Band(self.subcarriers, spacing_hz, self.cyclic_prefix, self.occupied))

    def holding(self, paths: Iterable[Paths]) -> Band:
        """Resource elements need no margin, so the shortest prefix that holds the paths will do."""
        spacing_hz = self.band().spacing_hz
        needed = (each.band(self.subcarriers, spacing_hz).cyclic_prefix for each in paths)
        return replace(self, cyclic_prefix=self.cyclic_prefix or max(needed)).band()


def on_radio(choice: BandChoice | None, radio: RadioSettings) -> tuple[Band | None, RadioSettings]:
    """A sample rate that is given stays, so that a preset can be slowed to what a radio makes."""
    if choice is None:
        return None, radio
    band = choice.band(radio.sample_rate / choice.subcarriers)
    if choice.subcarrier_spacing_hz and radio.choose_rate:
        radio = replace(radio, sample_rate=band.sample_rate, choose_rate=False)
    return band, radio


def _choice(given: dict[str, Any]) -> BandChoice | None:
    own = [given[field.name] for field in fields(BandChoice)]
    values = [a or b for a, b in zip(own, PRESETS.get(given["name"], own), strict=True)]
    if any(values) and not values[0]:
        raise ValueError(
            "--subcarrier-spacing-hz, --cyclic-prefix and --occupied need --subcarriers"
        )
    return BandChoice(*values) if values[0] else None


#: Hands a command one `ofdm: BandChoice | None`.
band_options = option_group("ofdm", _OPTIONS, _choice)
