# SPDX-License-Identifier: GPL-3.0-or-later
"""What the `score` messages say of each strategy."""

import copy
import math
from typing import Any

import numpy as np

from .._native import FIRST_IN_USE_FRAME
from ..files.recording import Message
from .goodput import Goodput
from .outages import Outages
from .ratios import UNKNOWN, Interval, Ratio, decibels, is_number
from .reruns import LEAST_STRETCH, luck_of, rerun_interval, stretches_for
from .start_up import StartUp
from .timeline import Timeline

UNNAMED = "this link"  # a user's own scores name no strategy

_MOST_NAMES = 32
_MOST_USERS = 64
# Each figure's x and y in a score. Without a y, it is a mean over the frames.
_FIGURES = {
    "nmse": ("error", "energy"),
    "pilots": ("pilot_length", None),
    "rate": ("rate", None),
    "evm": ("evm_error", "evm_symbols"),
    "snr": ("snr", None),
    "packet_errors": ("packet_errors", "packets"),
}


def has_mostly_failed(faults: float, frames: int) -> bool:
    """Whether figures would be those of what stood in for a method, more than its own."""
    return faults > frames / 2


class Figures:
    """Of one strategy or one user, after its start-up."""

    def __init__(self, antennas: int) -> None:
        self._antennas = antennas
        self.ratios = {name: Ratio() for name in _FIGURES}
        self.faults = 0  # of its own functions, for which the tracker's result stood in
        self.frames, self._newest = 0, -1  # of a strategy, with its start-up
        self.start_up = StartUp()  # of a strategy

    @property
    def has_failed(self) -> bool:
        return self.frames > 0 and has_mostly_failed(self.faults, self.frames)

    def add_frame(self, frame: int) -> None:
        """A frame may come again, with another score."""
        self.frames, self._newest = self.frames + (frame > self._newest), max(frame, self._newest)
        self.start_up.add_frame(frame)

    def __getitem__(self, name: str) -> Interval:
        if self.has_failed:
            return UNKNOWN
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
        self.delivered = Goodput()
        self._ending = False, 0  # whether the run was cut short, and the messages still unread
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
            self._add_strategy(name)
        if user not in self.users:
            self.users[user] = Figures(self.antennas)
        figures = self.strategies[name]
        figures.add_frame(frame)
        self.whole.frames = figures.frames if len(self.strategies) == 1 else 0
        self.delivered.add(score, user)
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
            if figure == "nmse":
                figures.start_up.add_error(x, y)
            if frame >= FIRST_IN_USE_FRAME:
                for each in (self.users[user], self.whole):
                    each.ratios[figure].add(x, y, user)
            if frame >= self.first_frame_of(name):
                figures.ratios[figure].add(x, y, user)
            if frame >= figures.start_up.end:
                self._counted.add((figure, name), frame, (x, y))

    def _add_strategy(self, name: str) -> None:
        if len(self.strategies) == 1:  # the first was scored as if it had every frame
            (first,) = self.strategies.values()
            if first.start_up.end == math.inf:
                first.ratios = Figures(self.antennas).ratios
        self.strategies[name] = Figures(self.antennas)

    def first_frame_of(self, name: str) -> float:
        """Where a strategy's figures begin. Compared ones all get the same number of own frames."""
        if len(self.strategies) < 2:
            return FIRST_IN_USE_FRAME
        return self.strategies[name].start_up.end if name in self.strategies else math.inf

    def with_final_outages(self, cut_short: bool = False, backlog: int = 0) -> "Tally":
        """As it would be if the run ended now. This one is left as it is."""
        outages = self.outages.at_end(self.outages.most_in_flight(cut_short, backlog))
        ended = copy.deepcopy(self) if outages else copy.copy(self)
        ended._ending = cut_short, backlog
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

    def goodput(self, user: int | None = None) -> Interval:
        """Of one user, or of all together. A packet spans several turns, so no strategy has one."""
        in_flight = self.outages.most_in_flight(*self._ending)
        return self.delivered.interval(self.outages.sent - self._start, in_flight, user)

    def goodput_json(self, user: int | None = None) -> dict[str, Any]:
        value, *limits = self.goodput(user)
        heard = [each for k, each in self.delivered.schemes.items() if user in (None, k)]
        newest = heard[-1] if heard else None
        return {"goodput": value, "goodput_interval": limits, "newest_modulation": newest}

    def main_figure(self) -> str:
        """Spectral efficiency, which a link of several users does not measure, or else the NMSE."""
        return "rate" if self.whole.ratios["rate"].count else "nmse"

    def ranking(self, figure: str | None = None) -> list[str]:
        """The strategies of which this figure, or else the main one, is known; the best first."""
        figure = figure or self.main_figure()
        values = {name: each[figure].value for name, each in self.strategies.items()}
        known = [name for name in values if is_number(values[name])]
        return sorted(known, key=values.__getitem__, reverse=figure == "rate")

    def in_rerun(self, figure: str, name: str, baseline: str) -> Interval:
        """One strategy's figure over another's, within the limits that a rerun should keep to."""
        pair = [self.strategies[each] for each in (name, baseline)]
        count = stretches_for(len(self.strategies))
        begin, end = max(each.start_up.end for each in pair), self._counted.edges()[-1]
        if begin >= end or min(each.ratios[figure].count for each in pair) < count * LEAST_STRETCH:
            return UNKNOWN
        edges = np.linspace(begin, end, count + 1)
        first, second = (self._counted.between((figure, each), edges) for each in (name, baseline))
        luck = luck_of(figure, min(each["nmse"].value for each in pair))
        return rerun_interval(first, second, luck)

    def leads(self, figure: str, name: str, other: str) -> bool:
        """Whether a rerun should find `name` the better of the two again."""
        better = (name, other) if figure == "rate" else (other, name)
        return self.in_rerun(figure, *better).low > 1

    def winner(self) -> str | None:
        """The compared strategy that leads every other in the main figure."""
        best, *others = self.ranking() or [""]
        others = (
            [name for name, each in self.strategies.items() if name != best and not each.has_failed]
            if others
            else []
        )
        leads = [self.leads(self.main_figure(), best, name) for name in others]
        return best if leads and all(leads) else None

    def as_json(self) -> dict[str, Any]:
        each = {
            name: one.as_json() | {"acquisition_frames": one.start_up.acquisition_frames}
            for name, one in self.strategies.items()
        }
        for figures in each.values() if len(each) > 1 else ():  # a packet spans several turns
            figures.update(packet_error_rate=math.nan, packet_error_rate_interval=[math.nan] * 2)
        return {
            **self.whole.as_json(),
            **self.goodput_json(),
            "received_bits": self.delivered.bits,
            "strategies": each,
            "winner": self.winner(),
            "final_outage_frames": max(self.final_outages.values(), default=0),
        }
