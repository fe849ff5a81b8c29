# SPDX-License-Identifier: GPL-3.0-or-later
"""An experiment's figures in words and in tables, for a terminal and for a page alike."""

import math
from collections.abc import Mapping
from typing import Any

from .._native import FIRST_IN_USE_FRAME
from ..files import Calibration
from .history import History
from .ratios import CONFIDENCE, Interval
from .tally import Figures, Tally

Table = list[list[str]]  # the first row is the heading

_NONE = "–"
_EVEN_SHARE = 0.7  # of the most frames that any strategy had


def _number(value: float, digits: int) -> str:
    return f"{round(value, digits) + 0.0:.{digits}f}".replace("-", "−")


def with_margin(figure: Interval, digits: int = 1, unit: str = "") -> str:
    """As "−31.2 ± 0.3". A lopsided interval is given by its ends."""
    value, low, high = figure
    if low == -math.inf and math.isfinite(high):
        return f"below {_number(high, digits)}{unit}"
    if not math.isfinite(value):
        return _NONE
    if not math.isfinite(high - low):
        return _number(value, digits) + unit
    below, above, step = value - low, high - value, 10.0**-digits
    if abs(above - below) > max(0.3 * max(above, below), step):
        return f"{_number(value, digits)}{unit} ({_number(low, digits)} to {_number(high, digits)})"
    return f"{_number(value, digits)} ± {_number(max(above, below, step), digits)}{unit}"


def _percent(figure: Interval, less: float = 0) -> Interval:
    return Interval(*(100 * (each - less) for each in figure))


def _filled(rows: Table) -> Table:
    """Without the columns that hold nothing."""
    columns = [each for each in zip(*rows, strict=True) if set(each[1:]) - {_NONE}]
    return [list(row) for row in zip(*columns, strict=True)] if len(columns) > 1 else []


def channel_table(named: Mapping[str, Figures], title: str = "strategy") -> Table:
    """What the check symbols measured."""
    heading = [title, "in-use NMSE (dB)", "gain (dB)", "pilots", "net bit/symbol", "frames"]
    rows = [
        [
            name,
            with_margin(each["nmse"].db()),
            with_margin(each.gain_db(), 2),
            with_margin(each["pilots"]._replace(low=math.nan)),
            with_margin(each["rate"], 2),
            f"{count:,}" if (count := each.ratios["nmse"].count) else _NONE,
        ]
        for name, each in named.items()
    ]
    return _filled([heading, *rows])


def receiver_table(
    named: Mapping[str, Figures], title: str = "strategy", packets: bool = True
) -> Table:
    """What the user reported. A packet spans several turns, so no strategy has packet errors."""
    rows = [
        [
            name,
            with_margin(each["evm"].db()),
            with_margin(each["snr"].db()),
            with_margin(_percent(each["packet_errors"])) if packets else _NONE,
        ]
        for name, each in named.items()
    ]
    return _filled([[title, "EVM (dB)", "SNR (dB)", "packet errors (%)"], *rows])


def ranked(tally: Tally) -> dict[str, Figures]:
    return {name: tally.strategies[name] for name in (*tally.ranking(), *tally.strategies)}


def _is_clear(tally: Tally, best: str, other: str) -> bool:
    lead = tally.relative("nmse", other, best)
    if math.isfinite(lead.low):
        return lead.low > 1
    return tally.strategies[best]["nmse"].high < tally.strategies[other]["nmse"].low


def difference_table(tally: Tally) -> Table:
    """Each strategy against the best, over the same stretches of the run."""
    best, *others = tally.ranking() or [""]
    rows = [
        [
            name,
            with_margin(tally.relative("nmse", name, best).db()),
            _number(
                tally.strategies[name]["pilots"].value - tally.strategies[best]["pilots"].value, 1
            ),
            with_margin(_percent(tally.relative("rate", name, best), 1)),
            "yes" if _is_clear(tally, best, name) else "no",
        ]
        for name in others
    ]
    heading = [f"against {best}", "more error (dB)", "more pilots", "more throughput (%)", "clear"]
    return _filled([heading, *rows])


def _comparison(tally: Tally, best: str, other: str) -> str:
    first, second = tally.strategies[best], tally.strategies[other]
    error = with_margin(first["nmse"].db(), unit=" dB")
    lead = with_margin(tally.relative("nmse", other, best).db(), unit=" dB")
    cost = f"{first['pilots'].value:.1f} against {second['pilots'].value:.1f} pilots a frame"
    if math.isfinite(change := 100 * (tally.relative("rate", best, other).value - 1)):
        more = f"{abs(change):.1f}% {'more' if change > 0 else 'less'}"
        cost += f" and {more if abs(change) >= 0.05 else 'the same'} net throughput"
    if not _is_clear(tally, best, other):
        both = f"in-use errors of {error} and {with_margin(second['nmse'].db(), unit=' dB')}"
        if first["nmse"].high < second["nmse"].low:
            return f"{best} leads {other}, but only in part of the run: {both}, with {cost}."
        return f"This run cannot tell {best} from {other}: they have {both}, with {cost}."
    by = "clearly" if lead == _NONE else lead
    return (
        f"{best} has the least in-use error, {error}, which is {by} below {other}'s, with {cost}."
    )


def verdict(tally: Tally) -> str:
    """One sentence, and one more for each doubt. Empty if nothing was measured."""
    ranking = tally.ranking()
    if len(ranking) > 1:
        said = _comparison(tally, *ranking[:2])
        turns = {name: tally.strategies[name].ratios["nmse"].count for name in ranking}
        if min(turns.values()) < _EVEN_SHARE * max(turns.values()) - 4:
            said += (
                f" The turns were uneven, as when a slow function holds the others up: "
                f"{min(turns, key=turns.__getitem__)} had {min(turns.values()):,} frames, and "
                f"another {max(turns.values()):,}."
            )
    elif ranking:
        only = tally.strategies[ranking[0]]
        said = (
            f"{ranking[0]} gave an in-use error of {with_margin(only['nmse'].db(), unit=' dB')} "
            f"and a beamforming gain of {with_margin(only.gain_db(), 2, ' dB')}, on "
            f"{only['pilots'].value:.1f} pilots a frame."
        )
    elif tally.whole.ratios["evm"].y > 0:
        said = (
            f"The user saw an EVM of {with_margin(tally.whole['evm'].db(), unit=' dB')}, and lost "
            f"{with_margin(_percent(tally.whole['packet_errors']), unit='%')} of the packets."
        )
    else:
        return ""
    return said + "".join(
        f" The figures of {name} are not all its own: the tracker stood in for {each.faults:,} of "
        "its calls."
        for name, each in tally.strategies.items()
        if each.faults
    )


def _outage_text(tally: Tally) -> str:
    said = "".join(
        f" User {user} was not heard in the last {frames:,} frames."
        for user, frames in tally.final_outages.items()
    )
    if said and tally.whole.ratios["packet_errors"].y:
        return f"{said} Those frames' packets count as missed, and no other score covers them."
    return said and f"{said} No score covers those frames."


def verdict_of(history: History) -> str:
    said = _outcome(history) + _outage_text(history.tally)
    if history.dropped:
        said += (
            f" {history.dropped:,} messages came too fast to be kept, so some frames are missing "
            "here and show as lost."
        )
    return said + " The recording was cut short." * history.cut_short


def _outcome(history: History) -> str:
    """Without scores, what there is instead."""
    if said := verdict(history.tally):
        return said
    if history.counts["score"]:
        return f"The run is too short to judge: scores count from frame {FIRST_IN_USE_FRAME}."
    said = "No error was measured, since there are no scores from check symbols."
    if history.predicted.y > 0:
        expected = with_margin(history.predicted.interval().db()._replace(low=math.nan), unit=" dB")
        said += f" The estimates' own predicted error is {expected}."
    if history.pilots.count:
        said += f" A frame had {history.pilots.interval().value:.1f} pilots on average."
    return said


def as_lines(rows: Table) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
        for first, *rest in rows
    ]


def summary(tally: Tally) -> list[str]:
    """For a terminal."""
    if not (said := verdict(tally)):
        return []
    lines = ["", said + _outage_text(tally)]
    for table in (
        channel_table(ranked(tally)),
        receiver_table(ranked(tally), packets=len(tally.strategies) == 1),
    ):
        lines += ["", *as_lines(table)] if table else []
    return [*lines, "", f"Measured without the true channel. Intervals are for {CONFIDENCE}."]


def learnt_keys(found: Calibration | None) -> dict[str, Any]:
    """Of a self-calibration."""
    return {
        "self_calibration_error_db": found and found.error_db,
        "angles_have_offset": bool(found and found.warnings),
    }
