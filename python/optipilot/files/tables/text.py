# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers as people type them, and tables as editors and spreadsheets save them."""

import codecs
import csv
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..._native import ANTENNA_LIMIT
from .table import Refusal, Table, in_memory

DECIMALS = ("point", "comma")

_MOST_BYTES = 1 << 28
_MOST_LINES = 1 << 22
_LONGEST_LINE = 256 * ANTENNA_LIMIT
_MOST_TITLE_LINES = 100
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOK_ALIKES = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("º˚", "°")
    | dict.fromkeys("“”", '"')
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a", "")
    | dict.fromkeys("\u00a0\u2009\u202f\u3000", " ")
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_COMMENT = re.compile(
    r"\s*(```|#(?![A-Z/0]+[!?]?(?:[,;\t]|$))|%|//)"
)  # but not a spreadsheet's #N/A
_DEGREES = re.compile(r"\s*(°|deg(rees?)?)$", re.IGNORECASE)
_BRACKETED_PAIR = re.compile(
    r"\(\s*([-+]?[\d.]+(?:e[-+]?\d+)?),\s*\+?([-\d.e+]+)\s*\)", re.IGNORECASE
)
_SPACED_SIGN = re.compile(r"(?<=[\d.]) +([-+]) +(?=[\d.,eE+-]+[ijIJ])")
_UNITS = re.compile(r"[\[(]?(db|deg(rees?)?|°|rad(ians?)?|m?s|-|)[\])]?", re.IGNORECASE)


class UnclearComma(Refusal):
    """It may be a decimal mark or a separator."""


def decode(data: bytes) -> str | None:
    """None if it is not text. A legacy code page can only matter to titles and the degree sign."""
    wide = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    for name, high_bytes in (("utf-16-le", data[1:512:2]), ("utf-16-be", data[:512:2])):
        if not wide and high_bytes.count(0) > 0.7 * len(high_bytes):
            wide = name
    try:
        text = codecs.getincrementaldecoder(wide or "utf-8")().decode(data)
    except UnicodeError:
        text = data.decode(wide or "cp1252", "replace")
    start = text[:4096]
    mostly_plain = sum(map(str.isascii, start)) >= 0.3 * len(start)
    return text if mostly_plain and not _CONTROL.search(start) else None


def plain(text: str) -> str:
    """Without typographic minus signs, odd spaces and full-width forms."""
    if text.isascii():
        return text.replace("\x1a", "")
    wide = re.compile("[\uff01-\uff5e]")
    return wide.sub(lambda c: unicodedata.normalize("NFKC", c[0]), text.translate(_LOOK_ALIKES))


def python_number(word: str) -> str:
    """One plain number, real or complex, spelled as Python reads it."""
    word = _DEGREES.sub("", word.strip().strip("'")).replace(",", ".").replace("_", "?")
    word = re.sub(r" ?([-+]) ?", r"\1", word).replace("+-", "-")
    return re.sub(r"\*?[iIJ](\)?)$", r"j\1", word)


def _number(cell: str) -> complex | None:
    if "(" in cell and not re.search("[ijIJ]", cell):  # a spreadsheet's (20.5) is negative
        return None
    if "_" not in cell and len(cell) > 1:
        with suppress(ValueError):
            return complex(cell)
    if not any(map(str.isdigit, cell)):  # a lone i or j is a label
        return None
    with suppress(ValueError):
        return complex(python_number(cell))
    return None


def split_typed(text: str) -> list[str]:
    """A typed list. With semicolons between the values, commas are decimal."""
    text = _SPACED_SIGN.sub(r"\1", re.sub(r"\s+(?=°)", "", plain(text))).strip("[] \t\r\n")
    if ";" in text:
        return text.replace(";", " ").split()
    words = re.split(r",?\s+", text.strip(","))
    if len(words) > 1 and all(word.endswith("°") and word.count("°") == 1 for word in words):
        return words
    if re.search(r"\d,\d", text) and (len(words) > 1 or re.fullmatch(r"[-+]?\d+,\d+°", text)):
        raise Refusal(
            f"a comma in {text!r:.60} may be decimal; put semicolons after the values, "
            "as in '20,5; 31;', or use decimal points and only commas between"
        )
    return text.replace(",", " ").split()


def _all_cells(line: str, separator: str) -> list[str]:
    line = line.strip(" ") if separator == "\t" else line.strip()
    if line.startswith("[") or line.rstrip(",;").endswith("]") and "[" not in line:
        line = line.lstrip("[ ").rstrip("],; ")
    line = line if separator == ";" else line.rstrip(";")
    if separator == " ":
        line = re.sub(r"\s+(?=°)", "", _SPACED_SIGN.sub(r"\1", line))
        cells = [c.strip('"') for c in re.findall(r'"[^"]*"|\S+(?: [\[(][A-Za-z°]+[\])])?', line)]
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _cells(line: str, separator: str) -> list[str]:
    """Without the empty ones at the end, with which a spreadsheet pads its rows."""
    cells = _all_cells(line, separator)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(name: str, lines: list[str], decimal: str | None) -> str:
    """The one that makes most sense of the last lines, since the first may be titles."""
    sample = lines[-20:]
    sample = [line for line in sample if re.match(r"[\s\"'(\[+.-]*\d", line)] or sample

    def share_of_numbers(separator: str) -> float:
        cells = [cell for line in sample for cell in _cells(line, separator)[:50] if cell]
        return sum(_number(cell) is not None for cell in cells) / max(len(cells), 1)

    present = [mark for mark in ";\t|," if any(mark in line for line in sample)]
    if decimal == "comma" and "," in present and '"' not in sample[-1]:
        present.remove(",")
    best = max([*present, " "], key=share_of_numbers)
    if best != "," or decimal or '"' in sample[-1] or share_of_numbers(" ") < 1:
        return best
    # Each line is both one number with a decimal comma, and two whole numbers.
    titles = [line for line in lines[:_MOST_TITLE_LINES] if not re.match(r"\s*[-+]?\d", line)]
    if titles and len(_cells(titles[-1], ",")) == 2:
        return ","
    counts = _is_counting([line.split(",")[0] for line in sample], None)
    if any("," not in line for line in sample[:-1]) or (
        len(sample) > 1 and not counts and (titles or all("°" in line for line in sample))
    ):
        return " "
    example = next(line for line in sample if "," in line).strip()
    raise UnclearComma(
        f"{example!r:.40} in {name} may be one number or two; "
        "settle it with --decimal comma or --decimal point"
    )


def _is_counting(cells: list[str], starts: tuple[int, ...] | None = (0, 1)) -> bool:
    if not cells or not all(re.fullmatch(r"\d{1,9}", cell.strip()) for cell in cells):
        return False
    numbers = [int(cell) for cell in cells]
    in_step = numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    return in_step and (starts is None or numbers[0] in starts)


def _is_data(cells: list[str], below: list[str]) -> bool:
    """A damaged row counts as data, so that it is refused rather than skipped as a title."""
    numbers = [_number(cell) is not None for cell in cells]
    whole_numbers = all(re.fullmatch(r"-?\d*", cell) for cell in below[1:])
    numbered = _is_counting(cells) or (not any(numbers[:1]) and _is_counting(cells[1:]))
    if numbered and len(cells) == len(below) and not whole_numbers:  # a header, as from pandas
        return False
    if cells == ["", "0"] or not cells:
        return False
    if len(cells) == 1 == len(below):
        return numbers[0] or bool(
            re.fullmatch(r"(?i)[-+(]?\d[^\s_]*|#\S+|n/?a|null|none|[-?]+", cells[0])
        )
    if len(cells) != len(below):
        return sum(numbers) > len(cells) / 2
    first_is_label = not numbers[0] and _number(below[0]) is not None and len(cells) == 2
    return sum(numbers) >= len(cells) / 2 and not (first_is_label and cells[0][:1].isalpha())


def _labels(titles: list[str], separator: str, width: int) -> tuple[str, ...]:
    rows = [_cells(line.lstrip("#%/ "), separator) for line in titles]
    if width == 1:
        return (titles[-1],) if titles else ()
    if len(rows) > 1 and len(rows[-2]) == width and all(map(_UNITS.fullmatch, rows[-1])):
        return tuple(f"{a} {b}" for a, b in zip(rows[-2], [*rows[-1], *[""] * width], strict=False))
    for line in reversed(titles):  # a comment may have its own separator
        for mark in (separator, ","):
            if len(cells := _cells(line.lstrip("#%/ "), mark)) == width:
                return tuple(cells)
        if not _COMMENT.match(line):
            break
    return ()


def _lines(path: Path) -> list[tuple[int, str]]:
    advice = "save it as .npy"
    if (size := path.stat().st_size) > _MOST_BYTES:
        raise Refusal(f"{path} has {size:,} bytes of text; the limit is 256 MiB, so {advice}")
    text = plain(decode(path.read_bytes()) or "")
    if max(text.count("\n"), text.count("\r")) > _MOST_LINES:
        raise Refusal(f"{path} has over {_MOST_LINES:,} lines; {advice}")
    if text.count("\n# name: ") > 1:
        raise Refusal(f"{path} is Octave's text with several variables; save it with -v7")
    if "j" not in text and "i)" not in text or "# type: complex" in text:
        text = _BRACKETED_PAIR.sub(r"\1+\2j", text)  # as Octave and C++ write them
    lines = [(n, line) for n, line in enumerate(text.splitlines(), 1) if line.strip(' \t,;"[]')]
    for number, line in lines:
        if len(line) > _LONGEST_LINE:
            raise Refusal(f"line {number} of {path} is too long for {ANTENNA_LIMIT} antennas")
    return lines


def _no_number(path: Path, number: int, column: int, cell: str) -> str:
    found = f"{cell!r:.40}" if cell else f"an empty cell in column {column + 1}"
    return f"line {number} of {path} has {found}; expected a number"


def _uneven(path: Path, separator: str, first: tuple[int, str], other: tuple[int, str]) -> Refusal:
    """For two numbered lines with different counts of values."""
    width, count = (len(_cells(line, separator)) for _, line in (first, other))
    number, shorter = other if count < width else first
    if len(_all_cells(shorter, separator)) >= max(width, count):
        column = min(width, count)
        return Refusal(f"{_no_number(path, number, column, '')}, and nothing below the table")
    return Refusal(
        f"line {other[0]} of {path} has {count} values, and line {first[0]} has {width}; "
        "expected the same number in each row, and nothing below the table"
    )


def read_text(path: Path, decimal: str | None) -> Table:
    if decimal not in (None, *DECIMALS):
        raise Refusal(f"decimal is {decimal!r}; expected 'point' or 'comma'")
    lines = _lines(path)
    body = [(number, line) for number, line in lines if not _COMMENT.match(line)]
    separator = _separator(str(path), [line for _, line in body], decimal) if body else " "
    top = [_cells(line, separator) for _, line in body[:_MOST_TITLE_LINES]]
    model = max(top[-3:], key=lambda row: sum(_number(c) is not None for c in row), default=[])
    start = next((k for k, cells in enumerate(top) if _is_data(cells, model)), None)
    if start is None:
        raise Refusal(f"{path} has no rows of numbers; expected a table such as a CSV file")
    body, width = body[start:], len(top[start])
    if len(body) * width > path.stat().st_size:
        raise Refusal(f"line {body[0][0]} of {path} has {width} values, and later lines have fewer")
    titles = [line for number, line in lines[: 2 * _MOST_TITLE_LINES] if number < body[0][0]]

    values, faults = np.empty((len(body), width), complex), {}
    filled, marks = np.zeros(width, bool), {}
    for row, (number, line) in enumerate(body):
        cells = _cells(line, separator)
        if len(cells) != width:
            raise _uneven(path, separator, body[0], (number, line))
        numbers = [_number(cell) for cell in cells]
        for column, (cell, value) in enumerate(zip(cells, numbers, strict=True)):
            if value is None and column not in faults:
                faults[column] = _no_number(path, number, column, cell)
            elif value is not None and ("," in cell or "." in cell):
                marks["," in cell] = f"{cell!r:.40} in line {number}"
        filled |= [cell != "" for cell in cells]
        values[row] = [np.nan if value is None else value for value in numbers]
    if len(marks) > 1:
        raise Refusal(
            f"{path} has both {marks[True]} and {marks[False]}; "
            "expected one decimal mark, and no thousands separators"
        )

    labels = _labels(titles, separator, width)
    named = _cells(titles[-1], separator) if titles and separator != " " and not labels else []
    if len(named) > width > 1 and all(re.fullmatch(r"\w*", cell) for cell in named):
        raise Refusal(f"the header of {path} names {len(named)} columns, and its rows have {width}")
    if labels:  # a unit in the cells belongs to the column
        units = ("°" if _DEGREES.search(cell) else "" for cell in top[start])
        labels = tuple(f"{label} {unit}".strip() for label, unit in zip(labels, units, strict=True))
    margin = int(filled.argmax())  # empty columns on the left
    values = values[:, margin:]
    written_complex = re.search(r"\d\*?[ijIJ]\b", body[-1][1])
    return in_memory(
        str(path),
        values if written_complex or values.imag.any() else values.real,
        form="text",
        labels=labels[margin:],
        faults={column - margin: fault for column, fault in faults.items() if column >= margin},
    )
