# SPDX-License-Identifier: GPL-3.0-or-later
"""What the `score` messages say of each strategy."""

import copy
import math
from typing import Any

from .._native import FIRST_IN_USE_FRAME
from ..files.recording import Message
from .outages import Outages
from .ratios import Interval, Ratio, decibels, quotient
from .timeline import Timeline

UNNAMED = "this link"  # a user's own scores name no strategy

_MOST_NAMES = 32
_MOST_USERS = 64
_LARGEST = 1e60  # so that squares stay finite
# Each figure's x and y in a score. Without a y, it is a mean over the frames.
_FIGURES = {
    "nmse": ("error", "energy"),
    "pilots": ("pilot_length", None),
    "rate": ("rate", None),
    "evm": ("evm_error", "evm_symbols"),
    "snr": ("snr", None),
    "packet_errors": ("packet_errors", "packets"),
}


def is_number(value: Any) -> bool:
    return isinstance(value, (int, float)) and abs(value) < _LARGEST


class Figures:
    """Of one strategy or one user, from FIRST_IN_USE_FRAME on."""

    def __init__(self, antennas: int) -> None:
        self._antennas = antennas
        self.ratios = {name: Ratio() for name in _FIGURES}
        self.faults = 0  # of its own functions, for which the tracker's result stood in

    def __getitem__(self, name: str) -> Interval:
        ratio = self.ratios[name]
        return ratio.share() if name == "packet_errors" else ratio.interval()

    def gain_db(self) -> Interval:
        """A beam on the channel in use, over one mean antenna at the same power."""
        value, low, high = (
            decibels(self._antennas * (1 - max(nmse, 0.0))) for nmse in self["nmse"]
        )
        return Interval(value, high, low)

    def as_json(self) -> dict[str, Any]:
        shown = {
            "measured_nmse_db": self["nmse"].db(),
            "beamforming_gain_db": self.gain_db(),
            "net_throughput": self["rate"],
            "evm_db": self["evm"].db(),
            "data_snr_db": self["snr"].db(),
            "packet_error_rate": self["packet_errors"],
        }
        out: dict[str, Any] = {"mean_pilots": self["pilots"].value}
        for name, (value, *limits) in shown.items():
            out |= {name: value, f"{name}_interval": limits}
        return out | {"scored_frames": self.ratios["nmse"].count, "function_faults": self.faults}


class Tally:
    """What a link measured of itself. Its frames are counted from `start`."""

    def __init__(self, antennas: int, start: int = 0) -> None:
        self.antennas, self._start, self.outages = antennas, start, Outages()
        self.whole = Figures(antennas)
        self.strategies: dict[str, Figures] = {}
        self.users: dict[int, Figures] = {}
        self.timeline = Timeline()  # of (x, y) under (figure, strategy), the first frames included
        self._counted = Timeline()
        self.final_outages: dict[int, int] = {}  # the frames at the end that a user did not answer
        self._receipts: dict[int, tuple[int, int, float]] = {}  # first and last frame, and packets

    def name_of(self, message: Message) -> str:
        name = str(message.get("strategy", UNNAMED))
        return name if name in self.strategies or len(self.strategies) < _MOST_NAMES else "others"

    def add_message(self, port: str, message: Message) -> None:
        self.outages.add(port, message)
        if port == "score" and message["frame"] >= self._start and not message.get("lost"):
            self.add(message | {"frame": message["frame"] - self._start})

    def add(self, score: Message) -> None:
        frame, name, user = score["frame"], self.name_of(score), min(score["user"], _MOST_USERS)
        if name not in self.strategies:
            self.strategies[name] = Figures(self.antennas)
        if user not in self.users:
            self.users[user] = Figures(self.antennas)
        figures = self.strategies[name]
        more = max(score.get("faults", 0) - figures.faults, 0)
        figures.faults, self.whole.faults = figures.faults + more, self.whole.faults + more
        if is_number(packets := score.get("packets", math.nan)):
            first, last, total = self._receipts.get(user, (frame, frame, 0))
            self._receipts[user] = min(first, frame), max(last, frame), total + packets
        for figure, (above, below) in _FIGURES.items():
            x, y = score.get(above, math.nan), score.get(below, math.nan) if below else 1
            if not (is_number(x) and is_number(y)):
                continue
            self.timeline.add((figure, name), frame, (x, y))
            if frame >= FIRST_IN_USE_FRAME:
                self._counted.add((figure, name), frame, (x, y))
                for each in (figures, self.users[user], self.whole):
                    each.ratios[figure].add(x, y, user)

    def with_final_outages(self, cut_short: bool = False, backlog: int = 0) -> "Tally":
        """As it would be if the run ended now. This one is left as it is."""
        outages = self.outages.at_end(cut_short, backlog)
        ended = copy.deepcopy(self) if outages else self
        for user, frames in outages.items():
            ended._add_final_outage(user, frames)
        return ended

    def _add_final_outage(self, user: int, frames: range) -> None:
        """Counts as missed as many packets a frame as the user had reported until then."""
        self.final_outages[user] = frames.stop - frames.start
        if user not in self._receipts:
            return
        first, last, packets = self._receipts[user]
        counted = frames.stop - max(frames.start, self._start + FIRST_IN_USE_FRAME)
        if (missed := round(counted * packets / (last - first + 1))) > 0:
            only = list(self.strategies.values()) if len(self.strategies) == 1 else []
            for each in (*only, self.users[user], self.whole):
                each.ratios["packet_errors"].add(missed, missed, user)

    def evm_db(self, user: int) -> float:
        return self.users[user]["evm"].db().value if user in self.users else math.nan

    def ranking(self) -> list[str]:
        """The strategies whose error is measured, the best first."""
        errors = {name: each["nmse"].value for name, each in self.strategies.items()}
        return sorted(filter(lambda name: is_number(errors[name]), errors), key=errors.__getitem__)

    def relative(self, figure: str, name: str, baseline: str) -> Interval:
        """One strategy's figure over another's."""
        return quotient(*(self._counted.sums((figure, each)) for each in (name, baseline)))

    def as_json(self) -> dict[str, Any]:
        each = {name: one.as_json() for name, one in self.strategies.items()}
        for figures in each.values() if len(each) > 1 else ():  # a packet spans several turns
            figures.update(packet_error_rate=math.nan, packet_error_rate_interval=[math.nan] * 2)
        outage = max(self.final_outages.values(), default=0)
        return self.whole.as_json() | {"strategies": each, "final_outage_frames": outage}
