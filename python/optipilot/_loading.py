# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a user's file, with the modules beside it kept apart from those of any other."""

import builtins
import sys
import threading
import traceback
import uuid
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import ModuleType
from typing import Any

_OWN_FOLDER = Path(__file__).parent
_importing = threading.RLock()
_folders: list[str] = []  # that were added to sys.path


def described(error: BaseException) -> str:
    """The exception, and the innermost line of the first file below those that call a user's."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [each for each in frames if Path(each.filename).parent != _OWN_FOLDER]
    lines = [each.lineno for each in theirs if each.filename == theirs[0].filename]
    what = traceback.format_exception_only(type(error), error)[-1].strip()
    text = f"{what}, at line {lines[-1]}" if lines else what
    return text.encode(errors="backslashreplace").decode()[:500]


class _Neighbours:
    """The modules in one folder, as one run of a file has imported them.

    They are in sys.modules only during an import, so another run gets its own.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._modules: dict[str, ModuleType] = {}
        if str(folder) not in sys.path:  # for what a neighbour imports only when it is called
            sys.path.append(str(folder))
            _folders.append(str(folder))

    def load(self, name: str, *more: Any, **named: Any) -> ModuleType:
        """Takes the place of __import__."""
        top = name.partition(".")[0]
        if not top or not any((self._folder / each).exists() for each in (top, f"{top}.py")):
            return builtins.__import__(name, *more, **named)
        with _importing, self._in_view():
            return builtins.__import__(name, *more, **named)

    @contextmanager
    def _in_view(self) -> Iterator[None]:
        path, before = sys.path[:], dict(sys.modules)
        others = [Path(each) for each in _folders if each != str(self._folder)]
        sys.path[:] = [each for each in path if Path(each) not in others]
        for name in before:
            if any(_is_from(folder, name, before[name]) for folder in others):
                del sys.modules[name]
        sys.modules.update(self._modules)
        try:
            yield
        finally:
            for name in sys.modules.keys() - before.keys():
                if _is_from(self._folder, name, sys.modules[name]):
                    self._modules[name] = sys.modules.pop(name)
            sys.modules.update(before)
            sys.path[:] = [*sys.path, *(each for each in path if each not in sys.path)]


def _is_from(folder: Path, name: str, module: ModuleType) -> bool:
    """Compiled modules are left out, since they cannot be loaded twice."""
    spec = getattr(module, "__dict__", {}).get("__spec__")
    if spec is None or not (spec.origin or ".py").endswith(".py"):
        return False
    top = str(folder / name.partition(".")[0])
    place = spec.origin or next(iter(getattr(spec.submodule_search_locations, "_path", ())), "")
    return bool(place in (top, f"{top}.py") or place.startswith(f"{top}/"))


def run_file(path: Path) -> dict[str, Any]:
    """Its global names. Each run has its own, and its own copy of the modules beside it."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from error
    module = ModuleType(f"_optipilot_own_{uuid.uuid4().hex}")
    neighbours = _Neighbours(path.resolve().parent)
    names = vars(module)
    names |= {
        "__file__": str(path),
        "__builtins__": vars(builtins) | {"__import__": neighbours.load},
    }
    sys.modules[module.__name__] = module  # where dataclasses and pickle look for it
    try:
        with redirect_stdout(sys.stderr):  # a command's stdout is for its results
            exec(compile(source, path, "exec"), names)
    except SyntaxError as error:
        raise ValueError(f"cannot load {path}: {error}") from error
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot load {path}: {described(error)}") from error
    return names


def release_with(owner: object, names: dict[str, Any]) -> None:
    """Lets a run of a file be freed once `owner` is, or thousands of trials would pile up."""
    weakref.finalize(owner, sys.modules.pop, names["__name__"], None)
