# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives help() the types and the documentation that `_native.pyi` gives editors.

The bindings take each argument as `object`, so as to refuse a wrong one by its name.
"""

import ast
from pathlib import Path
from typing import Any

from . import _native


def _bound_arguments(function: Any) -> str:
    """The names and defaults that the bindings really have, from pybind11's own first line."""
    line = function.__doc__.partition("\n")[0].rpartition(" -> ")[0]
    parsed = ast.parse(f"def {line}: ...").body[0]
    assert isinstance(parsed, ast.FunctionDef)
    for argument in parsed.args.args:
        argument.annotation = None
    return ast.unparse(parsed.args)


def _describe_function(function: Any, stub: ast.FunctionDef) -> None:
    typed = f"{stub.name}({ast.unparse(stub.args)}) -> {ast.unparse(stub.returns or stub)}"
    # Before "--" stands what inspect.signature() reads, which may have no types.
    head = f"{stub.name}({_bound_arguments(function)})\n--\n\n"
    _native._set_help(function, f"{head}{typed}\n\n{ast.get_docstring(stub) or ''}".strip())


def _describe(owner: Any, stubs: list[ast.stmt]) -> None:
    for stub in stubs:
        if not isinstance(stub, (ast.ClassDef, ast.FunctionDef)):
            continue
        if stub.name.startswith("_") and stub.name != "__init__":
            continue
        bound = getattr(owner, stub.name)
        if isinstance(stub, ast.ClassDef):
            bound.__doc__ = ast.get_docstring(stub)
            _describe(bound, stub.body)
        elif isinstance(bound, property):
            bound.__doc__ = ast.get_docstring(stub)
        elif not (bound.__text_signature__ or stub.args.posonlyargs):
            _describe_function(getattr(bound, "__func__", bound), stub)


def describe_bindings() -> None:
    _describe(_native, ast.parse(Path(__file__).with_name("_native.pyi").read_bytes()).body)
