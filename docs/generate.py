#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the Python and block references. It reads the source as text, and needs no build."""

import ast
import re
import textwrap
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = ROOT / "python/optipilot"
NOTICE = "<!-- Written by docs/generate.py. Edit the source, and run that again. -->"
LINE_LENGTH = 92  # of a signature, beyond which it takes a line for each argument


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
    def argument(node: ast.arg, default: ast.expr | None = None) -> str:
        kind = f": {text_of(file, node.annotation)}" if node.annotation else ""
        return node.arg + kind + (f" = {text_of(file, default)}" if default else "")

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
    words = [word for word in words if word not in ("self", "cls")]
    result = text_of(file, function.returns) if function.returns else "None"
    ending = "" if result == "None" else f" -> {result}"
    line = f"{name}({', '.join(words)}){ending}"
    if len(line) <= LINE_LENGTH:
        return line
    return f"{name}(\n" + "".join(f"    {word},\n" for word in words) + f"){ending}"


def members(file: Path, owner: ast.ClassDef) -> dict[str, tuple[Path, ast.stmt]]:
    """A class's methods and fields, with those of its bases in this package."""
    found: dict[str, tuple[Path, ast.stmt]] = {}
    for node in owner.body:
        if isinstance(node, ast.FunctionDef):
            found.setdefault(node.name, (file, node))
        elif isinstance(node, ast.AnnAssign):
            found[text_of(file, node.target)] = file, node
    for base in owner.bases:
        if (place := find(file, text_of(file, base))) and isinstance(place[1], ast.ClassDef):
            found |= {k: v for k, v in members(place[0], place[1]).items() if k not in found}
    return found


def member_item(name: str, file: Path, node: ast.stmt) -> str:
    if isinstance(node, ast.AnnAssign):
        default = f" = {text_of(file, node.value)}" if node.value else ""
        return f"- `{name}: {text_of(file, node.annotation)}{default}`"
    assert isinstance(node, ast.FunctionDef)
    if node.returns and any("property" in text_of(file, each) for each in node.decorator_list):
        head = f"{name}: {text_of(file, node.returns)}"
    else:
        head = re.sub(r",?\n(?=\))|(?<=\()\n +", "", signature(file, node, name))
    first, _, rest = docstring(node).partition("\n\n")
    item = f"- `{' '.join(head.split())}`" + (f" — {' '.join(first.split())}" if first else "")
    return item + (f"\n\n{textwrap.indent(rest, '    ')}\n" if rest else "")


def entry(name: str, file: Path, node: ast.stmt) -> Iterator[str]:
    yield f"### `{name}`"
    if isinstance(node, ast.FunctionDef):
        yield f"```py\n{signature(file, node, name)}\n```"
        yield docstring(node)
    elif isinstance(node, ast.ClassDef):
        inside = members(file, node)
        place, constructor = inside.get("__init__", (file, node))
        if isinstance(constructor, ast.FunctionDef):
            yield f"```py\n{signature(place, constructor, name)}\n```"
        yield docstring(node)
        if isinstance(constructor, ast.FunctionDef):
            yield docstring(constructor)
        scheduler = {"work", "general_work", "forecast", "start", "stop", "set_msg_handler"}
        scheduler |= {"msg_connect", "msg_disconnect"}
        public = [each for each in inside if not each.startswith("_") and each not in scheduler]
        yield "\n".join(member_item(each, *inside[each]) for each in public).strip()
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
        "The public names of `gnuradio.optipilot`, and of its modules `baselines`, `channels`,\n"
        "`files` and `theory`. The package is typed, so an editor shows the same, and so does\n"
        "`help()`. [Use it from Python](../how-to/python.md) has examples."
    )
    yield (
        "`ComplexArray` and `RealArray` are NumPy arrays of complex128 and float64. A `Choice` is\n"
        "a strategy's or a baseline's name, or [a method of your own](../how-to/own-functions.md)."
    )
    top = public_names(PACKAGE / "__init__.py")
    blocks = {name: place for name, place in top.items() if is_block(name, place[1])}
    sections = [
        ("Algorithms", docstring(parse(PACKAGE / "__init__.py")[0]), top.keys() - blocks, top),
        ("Blocks", "The [block reference](blocks.md) has their ports.", set(blocks), top),
    ]
    for module in ("baselines", "channels", "files", "theory"):
        file = PACKAGE / module / "__init__.py"
        names = public_names(file)
        sections.append((f"The `{module}` module", docstring(parse(file)[0]), set(names), names))
    for title, lead, chosen, places in sections:
        ordered = [name for name in places if name in chosen]
        yield f"## {title}"
        yield lead
        anchors = {name: name.lower() + suffix(title, name, top) for name in ordered}
        yield ", ".join(f"[`{name}`](#{anchor})" for name, anchor in anchors.items())
        for name in ordered:
            heading, *rest = entry(name, *places[name])
            yield heading + (" in theory" if suffix(title, name, top) else "")
            yield from rest


def suffix(title: str, name: str, top: dict[str, Any]) -> str:
    """What sets a heading's anchor apart, where `theory` has a name that the package has too."""
    return "-in-theory" if "theory" in title and name in top else ""


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines) if rows else ""


def code(value: object) -> str:
    return f"`{value}`" if str(value) else ""


def parameter_row(parameter: dict[str, Any]) -> list[str]:
    options = [str(each) for each in parameter.get("options", [])]
    labels = [str(each) for each in parameter.get("option_labels", options)]
    default = str(parameter.get("default", options[0] if options else ""))
    shown = dict(zip(options, labels, strict=False)).get(default) or code(default)
    takes = ", ".join(labels) or parameter.get("dtype", "raw").replace("raw", "an expression")
    return [parameter["label"], code(parameter["id"]), shown, takes]


def port_row(side: str, port: dict[str, Any]) -> list[str]:
    def plain(template: object) -> str:
        return code(str(template).removeprefix("${").removesuffix("}").strip())

    kind = "messages" if port["domain"] == "message" else f"stream of {port['dtype']}"
    if "vlen" in port:
        kind += f", vector length {plain(port['vlen'])}"
    if "multiplicity" in port:
        kind += f", ports: {plain(port['multiplicity'])}"
    name = port.get("label") or port.get("id") or side
    return [code(name), side, kind, "yes" if port.get("optional") else ""]


def documentation(text: str) -> Iterator[str]:
    """GRC's text, in which a paragraph of several lines explains one name on each."""
    for paragraph in escaped(text).strip().split("\n\n"):
        lines = paragraph.splitlines()
        named = [re.sub(r"^([\w ,()/-]{1,60}): ", r"**\1:** ", line) for line in lines]
        yield paragraph if len(lines) == 1 else "\n".join(f"- {line}" for line in named)


def blocks_page() -> Iterator[str]:
    yield "# Block reference"
    yield NOTICE
    yield (
        "Every block under **OptiPilot** in GNU Radio Companion. [The loop](../explanation/loop.md)"
        "\nshows how they fit together, and [Tags and messages](messages.md) what ports carry."
    )
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    blocks = [yaml.load(file.read_bytes(), loader) for file in ROOT.glob("grc/*.block.yml")]
    groups: dict[str, list[dict[str, Any]]] = {}
    for block in sorted(blocks, key=lambda block: (block["category"], block["label"])):
        groups.setdefault(block["category"].rpartition("/")[2], []).append(block)

    def link(block: dict[str, Any]) -> str:
        return f"[{block['label']}](#{block['label'].lower().replace(' ', '-')})"

    yield table(["category", "blocks"], [[k, ", ".join(map(link, v))] for k, v in groups.items()])
    for category, group in groups.items():
        yield f"## {category} blocks"
        for block in group:
            name = block["id"].removeprefix("optipilot_")
            yield f"### {block['label']}"
            yield f"In Python: [`{name}`](python.md#{name})."
            yield from documentation(block["documentation"])
            parameters = [parameter_row(each) for each in block.get("parameters", [])]
            yield table(["parameter", "id", "default", "takes"], parameters)
            sides = [
                (side, port) for side in ("in", "out") for port in block.get(f"{side}puts", [])
            ]
            yield table(
                ["port", "side", "carries", "optional"], [port_row(*each) for each in sides]
            )


def pages() -> dict[Path, str]:
    """Each generated page, and the text that it should have."""
    return {
        ROOT / "docs/reference" / name: "\n\n".join(filter(None, parts)) + "\n"
        for name, parts in (("python.md", python_page()), ("blocks.md", blocks_page()))
    }


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
