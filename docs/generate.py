#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the Python and block references. It reads the source as text, and needs no build."""

import ast
import re
import textwrap
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = ROOT / "python/optipilot"
NOTICE = "<!-- Written by docs/generate.py. Edit the source, and run that again. -->"
LINE_LENGTH = 92  # of a signature, beyond which it is wrapped
# Members that only GNU Radio calls.
UNLISTED = {"work", "general_work", "forecast", "start", "stop", "set_msg_handler"}
UNLISTED |= {"msg_connect", "msg_disconnect"}


@cache
def parse(file: Path) -> tuple[ast.Module, list[bytes]]:
    """A file's tree, and its lines as the bytes that the tree's columns count."""
    source = file.read_bytes()
    return ast.parse(source), source.splitlines(keepends=True)


def text_of(file: Path, node: ast.expr) -> str:
    """An expression as it was written: ast.unparse differs between versions of Python."""
    lines = parse(file)[1][node.lineno - 1 : node.end_lineno]
    lines[-1] = lines[-1][: node.end_col_offset]
    lines[0] = lines[0][node.col_offset :]
    return " ".join(b"".join(lines).decode().split())


def module_file(stem: Path) -> Path:
    forms = stem.with_suffix(".py"), stem.with_suffix(".pyi"), stem / "__init__.py"
    return next(form for form in forms if form.exists())


def find(file: Path, name: str) -> tuple[Path, ast.stmt] | None:
    """Where a dotted name is defined, through the package's imports. None for a foreign one."""
    first, _, rest = name.partition(".")
    for node in parse(file)[0].body:
        for each in node.body if isinstance(node, ast.Try | ast.If) else [node]:
            if isinstance(each, ast.ClassDef | ast.FunctionDef) and each.name == name:
                return file, each
            if isinstance(each, ast.Assign) and text_of(file, each.targets[0]) == name:
                return file, each
            if not isinstance(each, ast.ImportFrom) or not each.level:
                continue
            for alias in each.names:
                if (alias.asname or alias.name) == first and (each.module or rest):
                    stem = file.parents[each.level - 1].joinpath(*(each.module or "").split("."))
                    if rest:
                        return find(module_file(stem / alias.name), rest)
                    return find(module_file(stem), alias.name)
    return None


def value_of(file: Path, node: ast.expr) -> str:
    """An expression's text, or the literal that it names."""
    place = find(file, node.id) if isinstance(node, ast.Name) else None
    if place and isinstance(place[1], ast.Assign) and isinstance(place[1].value, ast.Constant):
        return text_of(place[0], place[1].value)
    return text_of(file, node)


def escaped(text: str) -> str:
    """Plain text, with what Markdown would take for markup made literal outside code spans."""
    parts = re.split(r"(`[^`]*`)", text)
    parts[::2] = [
        re.sub(r"(\*|(?<!\w)_|\](?=[(\[]))", r"\\\1", part).replace("<", "&lt;")
        for part in parts[::2]
    ]
    return "".join(parts)


def docstring(node: ast.Module | ast.ClassDef | ast.FunctionDef) -> str:
    return escaped(ast.get_docstring(node) or "")


def signature(file: Path, function: ast.FunctionDef, name: str) -> str:
    """With defaults and the result's type. The arguments' types are left to help()."""

    def argument(node: ast.arg, default: ast.expr | None = None) -> str:
        return node.arg + (f"={value_of(file, default)}" if default else "")

    given = function.args
    positional = given.posonlyargs + given.args
    defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults
    words = [argument(*pair) for pair in zip(positional, defaults, strict=True)]
    if given.posonlyargs:
        words.insert(len(given.posonlyargs), "/")
    if given.vararg or given.kwonlyargs:
        words.append("*" + (argument(given.vararg) if given.vararg else ""))
    words += map(argument, given.kwonlyargs, given.kw_defaults)
    if given.kwarg:
        words.append("**" + argument(given.kwarg))
    words = [word for word in words if word not in ("self", "cls") and not word.startswith("_")]
    arguments = ", ".join(words).removesuffix(", *")
    result = text_of(file, function.returns) if function.returns else "None"
    return f"{name}({arguments})" + ("" if result == "None" else f" -> {result}")


def fenced(line: str) -> str:
    lines = textwrap.wrap(line, LINE_LENGTH, subsequent_indent="    ", break_on_hyphens=False)
    return "\n".join(["```py", *lines, "```"])


def bases(file: Path, owner: ast.ClassDef) -> Iterator[tuple[Path, ast.ClassDef]]:
    """A class's ancestors in this package, nearest first."""
    for base in owner.bases:
        if (place := find(file, text_of(file, base))) and isinstance(place[1], ast.ClassDef):
            yield place[0], place[1]
            yield from bases(place[0], place[1])


def members(file: Path, owner: ast.ClassDef) -> dict[str, tuple[Path, ast.stmt]]:
    """A class's methods and fields, with those that it inherits within this package."""
    found: dict[str, tuple[Path, ast.stmt]] = {}
    for place, each in [(file, owner), *bases(file, owner)]:
        for node in each.body:
            if isinstance(node, ast.FunctionDef):
                found.setdefault(node.name, (place, node))
            elif isinstance(node, ast.AnnAssign):
                found.setdefault(text_of(place, node.target), (place, node))
    return found


def public_members(file: Path, owner: ast.ClassDef) -> dict[str, tuple[Path, ast.stmt]]:
    found = members(file, owner).items()
    return {k: v for k, v in found if not k.startswith("_") and k not in UNLISTED}


def constructor(name: str, file: Path, owner: ast.ClassDef) -> str:
    place, node = members(file, owner).get("__init__", (file, owner))
    return fenced(signature(place, node, name)) if isinstance(node, ast.FunctionDef) else ""


def member_head(name: str, file: Path, node: ast.stmt) -> str:
    if isinstance(node, ast.AnnAssign):
        return f"`{name}={text_of(file, node.value)}`" if node.value else f"`{name}`"
    assert isinstance(node, ast.FunctionDef)
    if any("property" in text_of(file, each) for each in node.decorator_list):
        return f"`{name}`"
    return f"`{signature(file, node, name).partition(' -> ')[0]}`"


def member_list(chosen: dict[str, tuple[Path, ast.stmt]]) -> Iterator[str]:
    """The members without a docstring in one line, and then a list item for each other."""
    items, others = [], []
    for name, (file, node) in chosen.items():
        text = " ".join(docstring(node).split()) if isinstance(node, ast.FunctionDef) else ""
        if text:
            items.append(f"- {member_head(name, file, node)}: {text}")
        else:
            others.append(member_head(name, file, node))
    if others or items:
        yield f"Members: {', '.join(others)}".strip() + ("." if others else "")
    yield "\n".join(items)


def entry(name: str, file: Path, node: ast.stmt, listed: dict[ast.stmt, str]) -> Iterator[str]:
    """`listed` names the class under which each member stands, so that none stands twice."""
    if isinstance(node, ast.FunctionDef):
        yield fenced(signature(file, node, name))
        yield docstring(node)
    elif isinstance(node, ast.ClassDef):
        yield constructor(name, file, node)
        yield docstring(node)
        initialiser = members(file, node).get("__init__", (file, node))[1]
        if isinstance(initialiser, ast.FunctionDef):
            yield docstring(initialiser)
        inside = public_members(file, node)
        owners = {k: listed.setdefault(place[1], name) for k, place in inside.items()}
        yield from member_list({k: place for k, place in inside.items() if owners[k] == name})
        if others := sorted(set(owners.values()) - {name}):
            links = " and ".join(f"[`{each}`](#{each.lower()})" for each in others)
            yield f"Inherited members are listed under {links}."
    elif isinstance(node, ast.Assign):
        value = text_of(file, node.value)
        shipped = re.fullmatch(r'_DATA / "(.*)"', value)
        yield f"The path of the shipped `{shipped[1]}`." if shipped else f"`{value}`"


def is_block(name: str, node: ast.stmt) -> bool:
    return isinstance(node, ast.ClassDef) and name.islower()


def public_names(file: Path) -> dict[str, tuple[Path, ast.stmt]]:
    listing = find(file, "__all__")
    assert listing and isinstance(listing[1], ast.Assign)
    names = ast.literal_eval(listing[1].value)
    found = {}
    for name in sorted(names, key=str.lower):
        if place := find(file, name):
            found[name] = place
        elif not (file.parent / name).is_dir():
            raise LookupError(f"{file} exports {name}, whose definition was not found")
    return found


def python_page() -> Iterator[str]:
    yield "# Python reference"
    yield NOTICE
    yield (
        "These are the public names of `gnuradio.optipilot` and its modules, except for the\n"
        "[blocks](blocks.md). `help()` and your editor also show each argument's type.\n"
        "[Use it from Python](../how-to/python.md) has examples."
    )
    top = public_names(PACKAGE / "__init__.py")
    listed: dict[ast.stmt, str] = {}
    for module in ("", "baselines", "channels", "files", "theory"):
        file = PACKAGE / module / "__init__.py"
        yield f"## The `{module}` module" if module else "## Algorithms"
        yield docstring(parse(file)[0])
        for name, (place, node) in public_names(file).items():
            if not is_block(name, node):
                # The suffix keeps the anchors apart where a module repeats a name of the package.
                yield f"### `{name}`" + (f" in {module}" if module and name in top else "")
                yield from entry(name, place, node, listed)


def label_of(line: str) -> str | None:
    """The parameters or ports that a line of GRC's text explains, as in "Seed: ..."."""
    found = re.match(r"([\w ,()/'-]{1,60}): ", line)
    return found[1] if found else None


def list_item(line: str) -> str:
    label, _, text = escaped(line).partition(": ")
    return f"- **{label}:** {text}"


def shared_lines(blocks: list[dict[str, Any]]) -> list[str]:
    """For each label, the explanation that most blocks give word for word, if several do."""
    counts = Counter(line for block in blocks for line in block["documentation"].splitlines())
    shared: dict[str, str] = {}
    for line, count in counts.most_common():
        if count > 1 and (label := label_of(line)):
            shared.setdefault(label, line)
    return sorted(shared.values())


def documentation(text: str, shared: list[str]) -> Iterator[str]:
    """GRC's text: what the block does, and then a line for each parameter or port."""
    lead, *lines = filter(None, text.splitlines())
    yield escaped(lead)
    yield "\n".join(list_item(line) for line in lines if label_of(line) and line not in shared)
    yield from (escaped(line) for line in lines if not label_of(line))
    if labels := [line.partition(": ")[0] for line in lines if line in shared]:
        yield f"[Shared](#shared-parameters-and-ports): {'; '.join(labels)}."


def blocks_page() -> Iterator[str]:
    yield "# Block reference"
    yield NOTICE
    yield (
        "These blocks are under **OptiPilot** in GNU Radio Companion (GRC), and in\n"
        "`gnuradio.optipilot`. Each entry gives the Python signature, and explains the parameters\n"
        "by their names in GRC. `help()` has the details of the Python arguments, whose angles\n"
        "are in radians. A *live* parameter can be changed while the flowgraph runs."
    )
    yield (
        "On the array's side, a stream item is a complex vector with one element for each\n"
        "antenna. [Tags and messages](messages.md) specifies what the message ports carry. Most\n"
        "blocks also have [`counters()`](counters.md)."
    )
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    blocks = [yaml.load(file.read_bytes(), loader) for file in ROOT.glob("grc/*.block.yml")]
    blocks.sort(key=lambda block: (block["category"], block["label"]))
    groups: dict[str, list[dict[str, Any]]] = {}
    for block in blocks:
        groups.setdefault(block["category"].rpartition("/")[2], []).append(block)

    def link(block: dict[str, Any]) -> str:
        return f"[{block['label']}](#{block['label'].lower().replace(' ', '-')})"

    yield "\n".join(f"- **{k}:** {', '.join(map(link, group))}" for k, group in groups.items())
    shared = shared_lines(blocks)
    yield "## Shared parameters and ports"
    yield "\n".join(map(list_item, shared))
    top = public_names(PACKAGE / "__init__.py")
    for category, group in groups.items():
        yield f"## {category} blocks"
        for block in group:
            name = block["id"].removeprefix("optipilot_")
            file, node = top[name]
            assert isinstance(node, ast.ClassDef)
            yield f"### {block['label']}"
            yield constructor(name, file, node)
            yield from documentation(block["documentation"], shared)
            inside = public_members(file, node)
            inside.pop("counters", None)
            yield from member_list(inside)


def pages() -> dict[Path, str]:
    """Each generated page, and the text that it should have."""
    return {
        ROOT / "docs/reference" / name: "\n\n".join(filter(None, parts)) + "\n"
        for name, parts in (("python.md", python_page()), ("blocks.md", blocks_page()))
    }


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
