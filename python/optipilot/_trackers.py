# SPDX-License-Identifier: GPL-3.0-or-later
"""The trackers' constructors, which gather their arguments into one TrackerSettings."""

from typing import Any

from numpy.typing import ArrayLike

from . import _native as native
from ._native import Array, Band
from ._own import Choice, Choices
from ._settings import TrackerSettings


class Tracker(native.Tracker):
    """Chooses each frame's pilots and estimates the channel from them.

    It keeps within `pilot_budget` symbols a frame on average and decides itself when to sound,
    unless `reacquire_every` sets the paper's fixed period. The noise is measured if its variance is
    not given. With a `band`, paths have delays, and the budget counts resource elements. Several
    `users` share the pilots, and each joins with its first report.

    With `self_calibration` it learns the antennas' gains where they differ. `phase_bits`, `chains`
    and `subarrays` are as for design_pilots(). The keyword `seed` chooses the `random` strategy's
    pilots, which are the same in every run with the same seed.

    `strategy` may be your own function (array, estimate, symbols) → M, and `estimator` your own
    (array, pilots, observations, previous) → channel. Where one fails, or takes over `patience_s`,
    that is logged and counted, and the tracker's own result stands in.

    Alternate pilots() and update(y). Where feedback is late or may be lost, take each frame's
    pilots with send(), and call update(y, pilots) for each report that arrives.

    A copy or a pickle goes on exactly where it stands. A pickle opens in the same release only.
    """

    def __init__(
        self,
        array: Array,
        noise_variance: float | None = None,
        strategy: Choice = "robust",
        pilot_budget: int | None = 16,
        reacquire_every: int | None = None,
        band: Band | None = None,
        estimator: Choice | None = None,
        users: int = 1,
        patience_s: float = 5.0,
        self_calibration: bool = True,
        phase_bits: int | None = None,
        chains: int | None = None,
        subarrays: bool = False,
        **more: Any,
    ) -> None:
        super().__init__(array, TrackerSettings.of(locals(), **more))


class channel_tracker(native.channel_tracker):
    """Turns each frame's feedback into an estimate and the next pilots. `strategy`,
    `estimator` and `seed` are as for Tracker. The strategies in `compare` take turns.

    A message that is posted on its `azimuths` port before the flowgraph starts is taken before
    the first pilots are designed.
    """

    def __init__(
        self,
        array: Array,
        noise_variance: float | None = None,
        strategy: Choice = "robust",
        pilot_budget: int | None = 16,
        reacquire_every: int | None = None,
        max_backlog: int | None = 16,
        cpu_share: float = 0.1,
        band: Band | None = None,
        users: int = 1,
        weights: ArrayLike | None = None,
        leave_after: int = 100,
        estimator: Choice | None = None,
        compare: Choices | None = None,
        patience_s: float = 0.25,
        self_calibration: bool = True,
        phase_bits: int | None = None,
        chains: int | None = None,
        subarrays: bool = False,
        **more: Any,
    ) -> None:
        settings = TrackerSettings.of(locals(), **more)
        super().__init__(array, settings, max_backlog, cpu_share, leave_after)
