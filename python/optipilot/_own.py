# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own pilots and estimator: how they are named, found and called."""

import inspect
import os
import re
import sys
import threading
import traceback
import uuid
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from . import _checks
from ._types import ComplexArray

#: A built-in strategy's name, a function, or "file.py:name".
Choice = str | Callable[..., Any]
#: Each is a Choice, "pilots+estimator", or a pair of those. One string has commas between.
Choices = str | Iterable[Choice | tuple[Choice, Choice]]

BUILT_IN = ("least-squares", "angle-constrained", "minimal", "robust", "random")

_IN_FILE = r".+\.py:\w+"
_PAIR = re.compile(rf"({'|'.join(BUILT_IN)}|{_IN_FILE})\s*\+\s*({_IN_FILE})")
_ARGUMENTS = {
    "strategy": ("array", "estimate", "symbols"),
    "estimator": ("array", "pilots", "observations", "previous"),
}


def is_in_file(text: str) -> bool:
    return re.fullmatch(_IN_FILE, text) is not None


def _described(error: BaseException) -> str:
    """The exception, and the innermost line of the first file below this one."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename != __file__]
    lines = [f.lineno for f in frames if f.filename == frames[0].filename]
    what = traceback.format_exception_only(type(error), error)[-1].strip()
    text = f"{what}, at line {lines[-1]}" if lines else what
    return text.encode(errors="backslashreplace").decode()[:500]


@dataclass(frozen=True)
class Function:
    name: str
    role: str  # a key of _ARGUMENTS
    call: Callable[..., Any]

    def __post_init__(self) -> None:
        if not _takes(self.call, self.role):
            raise ValueError(
                f"{self.name} takes {inspect.signature(self.call)}; as the {self.role}, expected "
                f"({', '.join(_ARGUMENTS[self.role])})"
            )

    def __call__(self, *arguments: Any) -> ComplexArray:
        """The result as columns. Any failure is a ValueError that says what went wrong."""
        try:
            result = self.call(*arguments)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            raise ValueError(f"it raised {_described(error)}") from error
        if result is None:
            raise ValueError("it returned None; expected an array")
        values = _checks.complexes("its result", result)
        if self.role == "estimator" and np.squeeze(values).ndim > 1:
            raise ValueError(f"its channel has shape {values.shape}; expected one vector")
        return _checks.matrix("its result", values.ravel() if self.role == "estimator" else values)

    def serve(self, array: Any, mailbox: Any) -> int:
        """Answers one call for each byte that is written to the descriptor, until that closes."""
        heard, bell = os.pipe()

        def answer() -> None:
            while os.read(heard, 1):
                try:
                    mailbox.answer(self(array, *mailbox.take()))
                except BaseException as error:
                    mailbox.fail(str(error) or type(error).__name__)
            os.close(heard)

        threading.Thread(target=answer, name=self.name, daemon=True).start()
        return bell


@dataclass(frozen=True)
class Entry:
    name: str
    strategy: str | Function
    estimator: Function | None


def _takes(function: Callable[..., Any], role: str) -> bool:
    try:
        inspect.signature(function).bind(*_ARGUMENTS[role])
    except TypeError:
        return False
    except ValueError:  # a compiled function may not say
        pass
    return True


def run_file(path: Path) -> ModuleType:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from error
    module = ModuleType(f"_optipilot_own_{uuid.uuid4().hex}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # where dataclasses look for it
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    try:
        with redirect_stdout(sys.stderr):  # a command's stdout is for its results
            exec(compile(source, path, "exec"), vars(module))
    except SyntaxError as error:
        raise ValueError(f"cannot load {path}: {error}") from error
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot load {path}: {_described(error)}") from error
    return module


def _found(role: str, given: Any, files: dict[Path, ModuleType]) -> tuple[str, Callable[..., Any]]:
    if callable(given):
        named = getattr(given, "func", given)  # of a functools.partial
        return str(getattr(named, "__name__", type(named).__name__)), given
    if not (isinstance(given, str) and is_in_file(given)):
        words = f"one of {', '.join(BUILT_IN)}, " if role == "strategy" else ""
        raise ValueError(f"{role} is {given!r:.80}; expected {words}a function, or file.py:name")
    file, name = given.rsplit(":", 1)
    if (path := Path(file).expanduser()) not in files:
        files[path] = run_file(path)
    if not callable(function := getattr(files[path], name, None)):
        raise ValueError(f"{path} has no function {name}")
    return given, function


def entry(strategy: Any, estimator: Any = None, either: bool = False) -> Entry:
    """Each entry runs its files anew, so that compared strategies share no state.

    With `either`, a lone function that takes an estimator's arguments gets the robust pilots.
    """
    files: dict[Path, ModuleType] = {}
    typed = strategy if isinstance(strategy, str) else None
    if paired := typed and _PAIR.fullmatch(typed):
        strategy = paired.groups()
    if is_pair := isinstance(strategy, tuple) and len(strategy) == 2:
        strategy, estimator = strategy
    pilots: str | Function
    if isinstance(strategy, str) and strategy in BUILT_IN:
        name = pilots = strategy
    else:
        name, function = _found("strategy", strategy, files)
        if either and not is_pair and not _takes(function, "strategy"):
            return Entry(name, "robust", Function(name, "estimator", function))
        pilots = Function(name, "strategy", function)
    if estimator is None:
        return Entry(name, pilots, None)
    second, function = _found("estimator", estimator, files)
    name = typed or (f"{name}+{second}" if is_pair else name)
    return Entry(name, pilots, Function(second, "estimator", function))


def split(text: str) -> list[str]:
    return [part.strip() for part in re.split("[,;]", text) if part.strip()]


def entries(strategy: Any, estimator: Any, compare: Any) -> list[Entry]:
    """What a tracker is to run. `estimator` serves each entry that brings none."""
    if compare is None:
        return [entry(strategy, estimator)]
    if not isinstance(compare, Iterable):
        raise ValueError(f"compare is {compare!r:.80}; expected a list of strategies")
    listed = split(compare) if isinstance(compare, str) else compare
    return [entry(each, estimator, either=True) for each in listed]
