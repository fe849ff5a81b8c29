# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording's report: one HTML page that needs nothing else, with its figures and its frames."""

import base64
import io
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from html import escape
from pathlib import Path
from typing import Any

import matplotlib

from .._native import FIRST_IN_USE_FRAME
from ..files.output import check_output, replacing
from ..files.recording import Message, Recording
from . import wording
from .frame_table import FrameTable, is_frame_table
from .history import History
from .panels import PANELS, Panel, panels_of
from .plotting import new_figure
from .ratios import CONFIDENCE
from .start_up import ACQUIRED_LOSS_DB

_FIGURE_INCHES = 4.8, 3.0  # its text stays legible in one column of a paper
_MOST_SETTINGS = 200
_LONGEST_CELL = 400
# Publishers refuse Type 3 fonts. The salt makes a report repeat exactly.
_DRAWING = {"pdf.fonttype": 42, "svg.hashsalt": "optipilot", "text.usetex": False, "font.size": 9}
_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 72em; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.5em } h2 { font-size: 1.2em; margin-top: 1.8em } h3 { font-size: 1em; margin: 0 }
.verdict { font-size: 1.2em; border-left: 4px solid #0072b2; background: #eef5fa;
           padding: .7em 1em }
.wide { overflow-x: auto } table { border-collapse: collapse; margin: .8em 0 }
th, td { padding: .25em 1.6em .25em 0; text-align: left; border-bottom: 1px solid #ddd;
         overflow-wrap: break-word; font-variant-numeric: tabular-nums }
.figures { display: grid; gap: 1.5em;
           grid-template-columns: repeat(auto-fill, minmax(min(28em, 100%), 1fr)) }
figure { margin: 0 } img { width: 100% } figcaption, .aside { color: #555; font-size: .9em }
"""
_METHOD = (
    "Spectral efficiency is the Shannon rate in bits a symbol at the measured SNR, less the time "
    "for preamble, pilots and references. Goodput counts the payload bits that really arrived. The "
    "in-use NMSE is the error of the channel that each frame's data was sent on. Check symbols, "
    "which no tracker sees, measure it from the user's feedback alone. A strategy has acquired the "
    f"channel once its beam loses under {ACQUIRED_LOSS_DB:g} dB. Figures count from frame "
    f"{FIRST_IN_USE_FRAME}, and margins are for {CONFIDENCE}: they tell how well this run was "
    "measured, not how another would go."
)
_TURNS = (
    "The strategies took turns, so each learnt from its own frames alone, and does worse here than "
    f"it would with every frame. Each is scored after {FIRST_IN_USE_FRAME} frames of its own. The "
    "limits for a rerun span the differences along this run, and allow for a tracker's luck. A "
    "lead counts only if they exclude zero."
)


def _text(value: Any) -> str:
    text = str(value)
    return escape(text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}…")


def _table(rows: wording.Table) -> str:
    if not rows:
        return ""
    lines = [
        "<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in row) + "</tr>"
        for tag, row in zip(["th", *["td"] * (len(rows) - 1)], rows, strict=True)
    ]
    return '<div class="wide"><table>\n' + "\n".join(lines) + "\n</table></div>"


def _flat(prefix: str, value: Any, depth: int = 2) -> Iterator[list[str]]:
    if isinstance(value, Mapping) and depth:
        for key, item in value.items():
            yield from _flat(f"{prefix} {key}".strip(), item, depth - 1)
    elif value not in (None, ""):
        yield [prefix, str(value)]


def _settings(recording: Recording, history: History) -> wording.Table:
    rows = [
        *_flat("started", recording.started),
        ["antennas", str(recording.array.antennas)],
        ["array", repr(recording.array)],
        *_flat("", recording.settings or {"sample_rate": recording.sample_rate}),
        *(
            [f"tracker of {name}", ", ".join(" ".join(each) for each in _flat("", settings))]
            for name, settings in history.settings.items()
        ),
        *_flat("note:", recording.notes),
    ]
    return [["setting", "value"], *rows[:_MOST_SETTINGS]]


def _losses(recording: Recording, history: History) -> wording.Table:
    counts, (first, last) = history.counts, history.frames
    rows = [["frames", f"{first:,} to {last:,}"], ["users", str(max(len(history.users), 1))]]
    if history.seconds >= 0:
        rows.append(["seconds recorded", f"{history.seconds:,.1f}"])
    if counts["feedback"]:
        frames = max((counts["sent"] or last - first + 1) - history.in_flight, 0)
        due = frames * max(len(history.users), 1)
        rows.append(["reports missing", f"{max(due - counts['feedback'], 0):,} of {due:,}"])
    if counts["estimate"]:
        rows.append(["estimates", f"{counts['estimate']:,}"])
    if (packets := history.tally.whole.ratios["packet_errors"]).y:
        rows.append(["packets lost or damaged", f"{packets.x:,.0f} of {packets.y:,.0f}"])
    return [["count", "value"], *rows, *history.delays.rows()]


def _figure(panel: Panel, history: History, pdf: Path) -> str:
    picture = io.BytesIO()
    with matplotlib.rc_context(_DRAWING), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of glyphs that the font lacks, and crowded axes
        figure = new_figure(*_FIGURE_INCHES)
        panel.draw(figure.add_subplot(), history)
        figure.savefig(picture, format="svg", dpi=150, metadata={"Date": None})
        figure.savefig(pdf, dpi=300, metadata={"CreationDate": None})
    source = base64.b64encode(picture.getvalue()).decode()
    return (
        f'<figure><h3>{panel.title}</h3><img alt="{panel.title}" '
        f'src="data:image/svg+xml;base64,{source}"><figcaption>{escape(panel.caption)}'
        "</figcaption></figure>"
    )


def _page(recording: Recording, history: History, figures: list[str], files: list[Path]) -> str:
    tally, title = history.tally, f"Pilot experiment: {_text(recording.folder.resolve().name)}"
    named = wording.ranked(tally)
    users = {str(user): tally.users[user] for user in sorted(tally.users)}
    tables = [wording.channel_table(named), wording.difference_table(tally)]
    tables.append(wording.receiver_table(named, packets=len(named) == 1))
    if len(users) > 1:
        tables += [wording.channel_table(users, "user"), wording.receiver_table(users, "user")]
    tables.append(wording.goodput_table(tally))
    method = " ".join([_METHOD, _TURNS][: len(tally.ranking())])
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">",
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
        f'<p class="verdict">{escape(wording.verdict_of(history)[:4000])}</p>',
        *map(_table, tables),
        f'<p class="aside">{escape(method)}</p>',
        '<div class="figures">',
        *figures,
        "</div><h2>Frames and losses</h2>",
        _table(_losses(recording, history)),
        "<h2>Settings</h2>",
        _table(_settings(recording, history)),
        f'<p class="aside">Beside this page: {", ".join(_text(each.name) for each in files)}.</p>',
        "</body></html>\n",
    ]
    return "\n".join(parts)


def write_report(
    recording: Recording, page: Path, messages: Iterable[Message]
) -> tuple[History, list[Path]]:
    """Returns the files beside the page too. Nothing is replaced until all are made."""
    if page.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"cannot write a report to {page}; expected a name ending in .html")
    table = page.with_suffix(".csv")
    pdfs = {panel.name: page.with_name(f"{page.stem}-{panel.name}.pdf") for panel in PANELS}
    for path in (page, table, *pdfs.values()):
        check_output(path, recording.folder.iterdir())
    if table.exists() and table.stat().st_size and not is_frame_table(table):
        raise ValueError(
            f"{table} is not a report's table, and is left as it is; choose another -o"
        )
    history = History(recording.array)
    history.tally.delivered.expects_receipts = recording._has_packets
    with ExitStack() as outputs:
        scratch = outputs.enter_context(replacing(page))
        with outputs.enter_context(replacing(table)).open(
            "w", newline="", encoding="utf-8"
        ) as file:
            frames = FrameTable(file)
            for message in messages:
                history.add(message["port"], message)
                frames.add(message)
            frames.finish()
        if not history.counts:
            raise ValueError(f"{recording.folder} holds no messages, so there is nothing to report")
        history.finish(recording.cut_short)
        shown = panels_of(history)
        figures = [
            _figure(panel, history, outputs.enter_context(replacing(pdfs[panel.name])))
            for panel in shown
        ]
        files = [table, *(pdfs[panel.name] for panel in shown)]
        text = _page(recording, history, figures, files)
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace")
    return history, files
