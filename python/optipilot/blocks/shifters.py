# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of phase shifters, which many blocks and functions take as three arguments."""

from dataclasses import asdict, dataclass
from typing import Any

from numpy.typing import NDArray

from .._native import zero_forcing_weights


@dataclass(frozen=True)
class Shifters:
    """Without `phase_bits` there are none, and each antenna has its radio chain."""

    phase_bits: int | None = None
    chains: int | None = None
    subarrays: bool = False

    def __bool__(self) -> bool:
        return self.phase_bits is not None

    def __str__(self) -> str:
        count = self.chains or 1
        reach = "" if count == 1 else " as subarrays" if self.subarrays else ", fully connected"
        return f"{self.phase_bits}-bit phase shifters on {count} chain{'s' * (count > 1)}{reach}"

    def keywords(self) -> dict[str, Any]:
        return asdict(self)

    def matched_to(self, channel: NDArray[Any]) -> NDArray[Any]:
        """The channel for which the beam that they make for this one would be the best."""
        if not (self and channel.any()):
            return channel
        weights: NDArray[Any] = zero_forcing_weights(channel[:, None], **self.keywords())
        return weights[:, 0].conj()
