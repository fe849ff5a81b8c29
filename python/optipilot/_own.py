# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own methods and functions, and the baselines: how they are named, found and called."""

import copy
import inspect
import os
import re
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import _checks
from ._loading import release_with, run_file
from ._methods import CheckedMethod, called, channel_from, numbers_from
from ._native import Array, Band
from ._types import ComplexArray

#: A built-in strategy's or a baseline's name, a class, a function, or "file.py:name".
Choice = str | Callable[..., Any]
#: Each is a Choice, "pilots+estimator", or a pair of those. One string has commas between.
Choices = str | Iterable[Choice | tuple[Choice, Choice]]

BUILT_IN = ("least-squares", "angle-constrained", "minimal", "robust", "random")
BASELINES = ("beam-sweep", "nr-type1", "nr-etype2", "omp")
#: Baselines that are told the true channel.
ORACLES = ("lmmse", "perfect")

_IN_FILE = r".+\.py:\w+"
_NAMED = "|".join((*BASELINES, *ORACLES, _IN_FILE))
_PAIR = re.compile(rf"({'|'.join(BUILT_IN)}|{_NAMED})\s*\+\s*({_NAMED})")
_ARGUMENTS = {
    "strategy": ("array", "estimate", "symbols"),
    "estimator": ("array", "pilots", "observations", "previous"),
    "method": ("array", "symbols", "noise_variance"),
}


def is_own(text: str) -> bool:
    """Whether it names something in a file, or a pair."""
    return bool(re.fullmatch(_IN_FILE, text) or _PAIR.fullmatch(text))


@dataclass(frozen=True, eq=False)
class Own:
    """A function, or a method's class."""

    name: str
    role: str  # a key of _ARGUMENTS
    call: Any
    keeps: object = None  # alive: the run of its file

    def __post_init__(self) -> None:
        needs_more = any(getattr(self.call, each, False) for each in ("oracle", "quantizes"))
        if not (needs_more or _takes(self.call, self.role)):
            raise ValueError(
                f"{self.name} takes {inspect.signature(self.call)}; as the {self.role}, expected "
                f"({', '.join(_ARGUMENTS[self.role])})"
            )

    @property
    def is_class(self) -> bool:
        return self.role == "method"

    @property
    def choice(self) -> Choice:
        """What finds it anew."""
        return self.name if is_own(self.name) else self.call

    def instance(self, *setup: Any, **more: Any) -> CheckedMethod:
        try:
            return CheckedMethod(self.call, *setup, **more)
        except ValueError as error:
            raise ValueError(f"cannot make {self.name}: {error}") from error

    def bound(
        self, array: Array, symbols: int = 0, noise_variance: float = 1.0, band: Band | None = None
    ) -> Callable[..., ComplexArray]:
        """As a tracker calls it. The result has columns, and any failure is a ValueError."""
        if self.is_class:
            return _ServedMethod(self, array, symbols, noise_variance, band)

        def design(estimate: Any, symbols: int) -> ComplexArray:
            result = called(self.call, array, estimate, symbols)
            return _checks.matrix("its result", numbers_from(result))

        def estimate(pilots: Any, observations: Any, previous: Any) -> ComplexArray:
            if previous is not None and previous.size > array.antennas:
                previous = previous.reshape(-1, array.antennas).T
            result = called(self.call, array, pilots, observations, previous)
            return channel_from(result, array.antennas, band)

        if self.role == "strategy":
            return design
        return estimate


class _ServedMethod:
    """The first instance is made at once, so that a class that cannot be made is refused early."""

    def __init__(
        self, own: Own, array: Array, symbols: int, noise_variance: float, band: Band | None
    ) -> None:
        if getattr(own.call, "oracle", False):
            raise ValueError(f"{own.name} is told the true channel, so only `study` can run it")
        self._own, self._array, self._band = own, array, band
        self._setup: tuple[int | None, int, float] = None, symbols, noise_variance
        self._instance = own.instance(array, symbols, noise_variance, band)

    def __call__(self, setup: tuple[int, int, float], name: str, *arguments: Any) -> Any:
        """`setup` has the instance's number, its budget and its noise variance."""
        if self._setup not in (setup, (None, *setup[1:])):
            self._instance = self._own.instance(self._array, *setup[1:], self._band)
        self._setup = setup
        result = getattr(self._instance, name)(*arguments)
        return None if name == "update" else result


def serve(function: Callable[..., Any], mailbox: Any) -> int:
    """Answers one call for each byte that is written to the descriptor, until that closes."""
    heard, bell = os.pipe()

    def answer() -> None:
        while os.read(heard, 1):
            try:
                result = function(*mailbox.take())
                mailbox.answer(result if result is not None and result.size else None)
            except BaseException as error:
                mailbox.fail(str(error) or type(error).__name__)
        os.close(heard)

    threading.Thread(target=answer, name="own function", daemon=True).start()
    return bell


@dataclass(frozen=True)
class Entry:
    """A class that gives both the pilots and the estimates is one object in both places."""

    name: str
    strategy: str | Own
    estimator: Own | None


def _takes(function: Callable[..., Any], role: str) -> bool:
    try:
        inspect.signature(function).bind(*_ARGUMENTS[role])
    except TypeError:
        return False
    except ValueError:  # a compiled function may not say
        pass
    return True


class _Finder:
    """Finds the parts of one entry. They share a run of their file, and no other entry does."""

    def __init__(self, copies: bool) -> None:
        self._files: dict[Path, dict[str, Any]] = {}
        self._copies = copies

    def own(self, role: str, given: Any, either: bool = False) -> Own:
        """With `either`, a function that cannot be a strategy is taken for an estimator."""
        name, found = self._found(role, given)
        has = [hasattr(found, each) for each in ("update", "predict")]
        if inspect.isclass(found) and (any(has) or not _takes(found, role)):
            if not all(has):
                raise ValueError(f"{name} is a class; expected update() and predict() in it")
            role = "method"
        elif either and not _takes(found, role):
            role = "estimator"
        return Own(name, role, found, self)

    def _found(self, role: str, given: Any) -> tuple[str, Any]:
        if callable(given):
            named = getattr(given, "func", given)  # of a functools.partial
            if self._copies:
                with suppress(Exception):  # an object that cannot be copied is shared
                    given = copy.deepcopy(given)
            return str(getattr(named, "__name__", type(named).__name__)), given
        if isinstance(given, str) and given in (*BASELINES, *ORACLES):
            from .baselines import METHODS

            return given, METHODS[given]
        if not (isinstance(given, str) and re.fullmatch(_IN_FILE, given)):
            names = ", ".join((*BUILT_IN * (role == "strategy"), *BASELINES))
            raise ValueError(
                f"{role} is {given!r:.80}; expected a function, or file.py:name, a class, or one "
                f"of {names}"
            )
        file, name = given.rsplit(":", 1)
        if (path := Path(file).expanduser()) not in self._files:
            self._files[path] = run_file(path)
            release_with(self, self._files[path])
        if not callable(found := self._files[path].get(name)):
            raise ValueError(f"{path} has no function {name}, and no such class")
        return given, found


def entry(
    strategy: Any, estimator: Any = None, either: bool = False, copies: bool = False
) -> Entry:
    """Each entry runs its files anew, so that strategies, users and trials share no state.

    With `either`, a lone function that takes an estimator's arguments gets the robust pilots.
    With `copies`, a callable object is copied too.
    """
    find = _Finder(copies)
    name = strategy if isinstance(strategy, str) else None
    if paired := name and _PAIR.fullmatch(name):
        strategy = paired.groups()
    if is_pair := isinstance(strategy, tuple) and len(strategy) == 2:
        strategy, estimator = strategy
    is_built_in = isinstance(strategy, str) and strategy in BUILT_IN
    first = None if is_built_in else find.own("strategy", strategy, either and not is_pair)
    first_name = first.name if first else strategy
    if first and not is_pair and (first.is_class or first.role == "estimator"):
        has_pilots = first.is_class and hasattr(first.call, "pilots")
        return Entry(first.name, first if has_pilots else "robust", first)
    if first and first.is_class and not hasattr(first.call, "pilots"):
        raise ValueError(f"{first.name} has no pilots(), so it can only be the estimator")
    if estimator is None:
        return Entry(first_name, first or strategy, None)
    second = find.own("estimator", estimator)
    name = name or (f"{first_name}+{second.name}" if is_pair else first_name)
    return Entry(name, first or strategy, second)


def split(text: str) -> list[str]:
    return [part.strip() for part in re.split("[,;]", text) if part.strip()]


def listed(name: str, choices: Any) -> list[Any]:
    if not isinstance(choices, Iterable):
        raise ValueError(f"{name} is {choices!r:.80}; expected a list of strategies")
    return split(choices) if isinstance(choices, str) else list(choices)


def entries(strategy: Any, estimator: Any, compare: Any, users: int = 1) -> list[list[Entry]]:
    """What a tracker is to run, with a copy for each user. `estimator` serves each entry that
    brings none."""
    chosen = [strategy] if compare is None else listed("compare", compare)
    return [
        [entry(each, estimator, compare is not None, user > 0) for user in range(users)]
        for each in chosen
    ]
