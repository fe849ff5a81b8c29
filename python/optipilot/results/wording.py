# SPDX-License-Identifier: GPL-3.0-or-later
"""An experiment's figures in words and in tables, for a terminal and for a page alike."""

import math
from collections.abc import Mapping
from typing import Any

from .._native import FIRST_IN_USE_FRAME
from ..files import Calibration
from .history import History
from .ratios import CONFIDENCE, Interval, quotient
from .tally import Figures, Tally

Table = list[list[str]]  # the first row is the heading

_NONE = "–"
_EVEN_SHARE = 0.7  # of the most frames that any strategy had
_NAMES = {"rate": "spectral efficiency", "nmse": "in-use error"}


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


def _acquisition(figures: Figures) -> str:
    if figures.has_failed:
        return _NONE
    if math.isfinite(frames := figures.start_up.acquisition_frames):
        return f"{frames:,}"
    return "never" if figures.ratios["nmse"].count else _NONE


def channel_table(named: Mapping[str, Figures], title: str = "strategy") -> Table:
    """What the check symbols measured."""
    heading = [title, "spectral efficiency", "in-use NMSE (dB)", "gain (dB)", "pilots", "frames"]
    heading.append("frames to acquire")
    rows = [
        [
            name,
            with_margin(each["rate"], 2),
            with_margin(each["nmse"].db()),
            with_margin(each.gain_db(), 2),
            with_margin(each["pilots"]._replace(low=math.nan)),
            f"{count:,}" if (count := each.ratios["nmse"].count) else _NONE,
            _acquisition(each) if title == "strategy" else _NONE,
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


def goodput_table(tally: Tally) -> Table:
    """Of each user that was heard."""
    rows = [
        [str(user), with_margin(tally.goodput(user), 3), tally.delivered.schemes.get(user, _NONE)]
        for user in sorted(tally.users)
    ]
    return _filled([["user", "goodput (bit/symbol)", "newest scheme"], *rows])


def _difference(figure: str, ratio: Interval) -> Interval:
    """In per cent for a spectral efficiency, and in dB for an error."""
    return _percent(ratio, 1) if figure == "rate" else ratio.db()


def _limits(difference: Interval, unit: str = "") -> str:
    _, low, high = difference
    if math.isfinite(low) and math.isfinite(high):
        return f"{_number(low, 1)} to {_number(high, 1)}{unit}"
    if math.isfinite(low):
        return f"at least {_number(low, 1)}{unit}"
    return f"at most {_number(high, 1)}{unit}" if math.isfinite(high) else _NONE


def difference_table(tally: Tally) -> Table:
    """Each strategy against the best: as this run measured it, and as a rerun should find it."""
    best, *others = tally.ranking() or [""]
    rows = [[f"against {best}", "more spectral efficiency (%)", "in a rerun"]]
    rows[0] += ["more error (dB)", "in a rerun", "more pilots"]
    for name in others:
        own, theirs, row = tally.strategies[name], tally.strategies[best], [name]
        for figure in _NAMES:
            row.append(with_margin(_difference(figure, quotient(own[figure], theirs[figure]))))
            row.append(_limits(_difference(figure, tally.in_rerun(figure, name, best))))
        rows.append([*row, _number(own["pilots"].value - theirs["pilots"].value, 1)])
    return _filled(rows)


def _level(tally: Tally, figure: str, name: str) -> str:
    """Without its margin, which is that of this run's measurement and says nothing of a rerun."""
    measured = tally.strategies[name][figure]
    if figure == "rate":
        return f"{_number(measured.value, 2)} bit/symbol"
    level = measured.db()
    return with_margin(level._replace(low=math.nan) if measured.value > 0 else level, unit=" dB")


def _lead(tally: Tally, figure: str, best: str, other: str) -> str:
    pair = (best, other) if figure == "rate" else (other, best)
    measured = _difference(figure, quotient(*(tally.strategies[each][figure] for each in pair)))
    most, unit, side = ("highest", "%", "above") if figure == "rate" else ("least", " dB", "below")
    by = _number(measured.value, 1) + unit if math.isfinite(measured.value) else "clearly"
    rerun = _limits(_difference(figure, tally.in_rerun(figure, *pair)), unit)
    return (
        f"{best} has the {most} {_NAMES[figure]}, {_level(tally, figure, best)}, which is {by} "
        f"{side} {other}'s" + ("." if rerun == _NONE else f"; expect {rerun} in a rerun.")
    )


def _comparison(tally: Tally, figure: str) -> str:
    best, *others = tally.ranking(figure)
    behind = [name for name in others if tally.leads(figure, best, name)]
    if behind == others:
        return _lead(tally, figure, best, others[0])
    rival = next(name for name in others if name not in behind)
    is_short = math.isnan(tally.in_rerun(figure, best, rival).low)
    said = (
        f"This run {'is too short to' if is_short else 'cannot'} tell {best} from {rival} by "
        f"{_NAMES[figure]}: they have {_level(tally, figure, best)} and "
        f"{_level(tally, figure, rival)}"
    )
    return said + (f", and {best} leads {', '.join(behind)}." if behind else ".")


def _unfairness(tally: Tally) -> str:
    turns = {name: each.ratios["nmse"].count for name, each in tally.strategies.items()}
    if min(turns.values()) >= _EVEN_SHARE * max(turns.values()) - 4 and all(turns.values()):
        return ""
    return (
        f" The turns were uneven, as when a slow function holds the others up: "
        f"{min(turns, key=turns.__getitem__)} had {min(turns.values()):,} scored frames, and "
        f"another {max(turns.values()):,}."
    )


def _goodput_text(tally: Tally) -> str:
    schemes = ", ".join(dict.fromkeys(each for _, each in sorted(tally.delivered.schemes.items())))
    newest = schemes and f", most recently in {schemes}"
    if math.isfinite((goodput := tally.goodput()).value):
        together = " over all users" * (len(tally.users) > 1)
        return f" The goodput was {with_margin(goodput, 3, ' bit/symbol')}{together}{newest}."
    if math.isfinite(bits := tally.delivered.bits):
        return f" {bits:,} bits of payload arrived{newest}."
    return ""


def verdict(tally: Tally) -> str:
    """A sentence for each main figure, and one for each doubt. Empty if nothing was measured."""
    ranking = tally.ranking()
    if len(ranking) > 1:
        compared = [figure for figure in _NAMES if len(tally.ranking(figure)) > 1]
        said = " ".join(_comparison(tally, figure) for figure in compared) + _unfairness(tally)
    elif (
        sum(not each.has_failed for each in tally.strategies.values()) > 1
        and tally.whole.ratios["nmse"].count
    ):
        said = (
            "The run is too short to compare: a strategy is scored after "
            f"{FIRST_IN_USE_FRAME} frames of its own."
        )
    elif ranking:
        only = tally.strategies[ranking[0]]
        rate = with_margin(only["rate"], 2, " bit/symbol")
        said = (
            f"{ranking[0]} gave {f'a spectral efficiency of {rate}, ' * (rate != _NONE)}"
            f"an in-use error of {with_margin(only['nmse'].db(), unit=' dB')} "
            f"and a beamforming gain of {with_margin(only.gain_db(), 2, ' dB')}, on "
            f"{only['pilots'].value:.1f} pilots a frame."
        )
    elif tally.whole.ratios["evm"].y > 0 and not tally.whole.has_failed:
        said = (
            f"The user saw an EVM of {with_margin(tally.whole['evm'].db(), unit=' dB')}, and lost "
            f"{with_margin(_percent(tally.whole['packet_errors']), unit='%')} of the packets."
        )
    else:
        said = _goodput_text(tally) if math.isfinite(tally.goodput().value) else ""
        return (said + _fault_text(tally)).strip()
    return said + _goodput_text(tally) + _fault_text(tally)


def _fault_text(tally: Tally) -> str:
    return "".join(
        (
            f" {name} gets no figures"
            if each.has_failed
            else f" The figures of {name} are not all its own"
        )
        + f": the tracker stood in for {each.faults:,} of its calls."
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
        goodput_table(tally) if len(tally.users) > 1 else [],
    ):
        lines += ["", *as_lines(table)] if table else []
    return [
        *lines,
        "",
        f"Measured without the true channel. Margins are this run's, for {CONFIDENCE}.",
    ]


def learnt_keys(found: Calibration | None) -> dict[str, Any]:
    """Of a self-calibration."""
    return {
        "self_calibration_error_db": found and found.error_db,
        "angles_have_offset": bool(found and found.warnings),
    }
