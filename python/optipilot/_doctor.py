# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds out why gnuradio.optipilot or its GRC blocks do not load, and names the cure.

This file also runs as a script, under a Python that can import nothing else of the project.
So it uses the standard library alone, and tries every import in a process of its own.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

PACKAGE = Path(__file__).absolute().parent  # unresolved: a build tree links to the sources
_SITE = PACKAGE.parent.parent
_BLOCKS = "optipilot_*.block.yml"
_LIBRARIES = ("scipy", "matplotlib", "click", "tqdm")
_REBUILD = "delete the build folder, then build and install gr-optipilot again"

_SURVEY = """
import importlib.util, sysconfig
spec = importlib.util.find_spec("gnuradio")
folders = list(__import__("gnuradio").__path__) if spec else []
result = dict(version=sys.version.split()[0], suffix=sysconfig.get_config_var("EXT_SUFFIX"),
              folders=folders)
"""
_NUMPY = "import numpy; result = [numpy.__version__, numpy.__path__[0]]"
_GNURADIO = "from gnuradio import gr; result = gr.version()"
_BLOCK_PATHS = """
from gnuradio import gr
from gnuradio.grc.core.Config import Config
named = dict(version=gr.version(), prefs=gr.prefs())
if "install_prefix" in __import__("inspect").signature(Config).parameters:
    named["install_prefix"] = gr.prefix()
result = Config(**named).block_paths
"""
_OWN_COPY = f"""
import gnuradio
gnuradio.__path__.insert(0, {str(PACKAGE.parent)!r})
from gnuradio import optipilot
result = optipilot.__version__
"""


class Finding(NamedTuple):
    level: str  # ok, note or PROBLEM
    text: str
    cure: str = ""


class Answer(NamedTuple):
    value: Any
    error: str


def _ask(python: str, code: str, *flags: str) -> Answer:
    """The `result` that this code leaves behind, or why it failed."""
    script = (
        "import json, sys\n"
        "sys.path = [entry for entry in sys.path if entry]\n"
        f"try: exec({code!r})\n"
        "except Exception as e: answer = None, '%s: %s' % (type(e).__name__, e.__cause__ or e)\n"
        "else: answer = result, ''\n"
        "print('\\n' + json.dumps(answer))"
    )
    try:
        done = subprocess.run(
            [python, "-B", *flags, "-c", script],
            capture_output=True,
            stdin=subprocess.DEVNULL,
            errors="replace",
            timeout=60,
        )
    except (OSError, subprocess.TimeoutExpired) as failure:
        return Answer(None, getattr(failure, "strerror", "no answer within a minute"))
    try:
        value, error = json.loads(done.stdout.splitlines()[-1])
    except (IndexError, TypeError, ValueError):
        last_words = done.stderr.strip().rpartition("\n")[2]
        return Answer(None, f"it ended with status {done.returncode} {last_words}".strip())
    return Answer(value, " ".join(error.split()))


def _companion_python() -> str | None:
    """The Python that runs GRC, and so the one that GNU Radio was built for."""
    if companion := shutil.which("gnuradio-companion"):
        with Path(companion).open(errors="replace") as script:
            if named := re.match(r"#! *(?:\S*/env +)?(\S*python\S*)", script.readline()):
                return shutil.which(named[1])
    return None


def _in_conda(path: Path) -> bool:
    return any((parent / "conda-meta").is_dir() for parent in path.parents)


def _copies(folders: Sequence[str]) -> list[Path]:
    """Every install that a Python finds, the one that it loads first."""
    found = (Path(folder, "optipilot").resolve() for folder in folders)
    return [copy for copy in dict.fromkeys(found) if (copy / "__init__.py").exists()]


def _export(name: str, folder: Path) -> str:
    return f"export {name}={shlex.quote(str(folder))}${{{name}:+:${name}}}"


def _removal(path: Path, otherwise: str) -> str:
    """The command that removes the install that this path belongs to."""
    if shutil.which("dpkg"):
        owner = subprocess.run(["dpkg", "-S", str(path)], capture_output=True, errors="replace")
        if owner.returncode == 0:
            return f"sudo apt-get remove {owner.stdout.partition(':')[0]}"
    for parent in path.parents:
        if any(parent.glob("gr_optipilot-*.dist-info")):
            return f"pip uninstall gr-optipilot, with the pip that owns {parent}"
        record = parent / "share" / "gr-optipilot"
        if (record / "installed.txt").exists():
            listed = os.path.relpath(path, record)
            if listed in (record / "installed.txt").read_text(errors="replace"):
                return f"cmake -P {shlex.quote(str(record / 'uninstall.cmake'))}"
    return otherwise


def _check_python(python: str, survey: dict[str, Any], gnuradio: Path | None) -> Iterator[Finding]:
    right = _companion_python()
    cure = (
        f"use {right}, or an environment made by `{right} -m venv --system-site-packages ENV`"
        if right
        else "install GNU Radio 3.10, or activate the environment that has it"
    )
    who = f"{python} ({survey['version']})"
    if gnuradio is None:
        yield Finding("PROBLEM", f"Wrong Python: {who} does not see GNU Radio.", cure)
    elif not (gnuradio / "gr" / f"gr_python{survey['suffix']}").exists() and (
        other := next(gnuradio.glob("gr/gr_python.*.so"), None)
    ):
        yield Finding("PROBLEM", f"Wrong Python: {who} cannot load {other}.", cure)
    elif not (PACKAGE / f"_native{survey['suffix']}").exists():
        built = ", ".join(file.name for file in PACKAGE.glob("_native*.so")) or "no compiled module"
        yield Finding(
            "PROBLEM",
            f"Built for another Python: {who} needs _native{survey['suffix']}, "
            f"and {PACKAGE} has {built}.",
            _REBUILD,
        )
    else:
        yield Finding("ok", f"Python {who}")


def _check_numpy(python: str, gnuradio: Path) -> Iterator[Finding]:
    """GNU Radio's NumPy is the one beside it, or else the one that its bare Python finds."""
    beside = f"sys.path.insert(0, {str(gnuradio.parent)!r})\n{_NUMPY}"
    wanted = _ask(_companion_python() or python, beside, "-I").value
    loaded, error = _ask(python, _NUMPY)
    if error:
        found = _ask(python, "import importlib.util as u; result = u.find_spec('numpy').origin")
        yield Finding(
            "PROBLEM",
            f"NumPy does not load: {error}",
            f"remove {Path(found.value).parent} if pip put it there, or else reinstall it"
            if found.value
            else "install the system's NumPy (python3-numpy)",
        )
    elif wanted and wanted[0] != loaded[0]:
        same_abi = wanted[0].split(".")[0] == loaded[0].split(".")[0]
        yield Finding(
            "note" if same_abi else "PROBLEM",
            f"NumPy mismatch: {loaded[0]} in {loaded[1]} hides GNU Radio's {wanted[0]}.",
            f"{shlex.quote(python)} -m pip uninstall numpy, or take its folder off PYTHONPATH",
        )
    else:
        yield Finding("ok", f"NumPy {loaded[0]}")


def _pybind11_abi(module: Path | None) -> str | None:
    """Two modules share their classes only if they were built with the same one of these."""
    found = module and re.search(rb"__pybind11_internals_(v\w+?)_*\0", module.read_bytes())
    return found[1].decode() if found else None


def _check_pybind11(native: Path, gnuradio: Path) -> Iterator[Finding]:
    ours = _pybind11_abi(native)
    theirs = _pybind11_abi(next(gnuradio.glob("gr/gr_python*.so"), None))
    if ours and theirs and ours != theirs:
        yield Finding(
            "PROBLEM",
            f"pybind11 mismatch: gr-optipilot was built with {ours}, GNU Radio with {theirs}.",
            f"activate GNU Radio's conda environment, {_REBUILD}"
            if _in_conda(gnuradio)
            else "with GNU Radio's compiler and pybind11 (`gnuradio-config-info --pybind`; "
            f"pybind11-dev, not pip's), {_REBUILD}",
        )
    elif ours and theirs:
        yield Finding("ok", f"pybind11 {ours}")


def _check_libraries(native: Path) -> Iterator[Finding]:
    if not shutil.which("ldd"):
        return
    linked = subprocess.run(["ldd", str(native)], capture_output=True, errors="replace").stdout
    if missing := re.findall(r"(\S+) => not found$", linked, re.MULTILINE):
        yield Finding(
            "PROBLEM",
            f"Stale install: it was built against {', '.join(missing)}, which is gone.",
            _REBUILD,
        )


def _check_import(python: str) -> Iterator[Finding]:
    for name, code in (("GNU Radio", _GNURADIO), ("gr-optipilot", _OWN_COPY)):
        version, error = _ask(python, code)
        if error:
            cure = _REBUILD if code is _OWN_COPY else "reinstall GNU Radio"
            yield Finding("PROBLEM", f"{name} does not load: {error}", cure)
            return
        yield Finding("ok", f"{name} {version}")
    code = f"import importlib.util as u; result = [n for n in {_LIBRARIES} if not u.find_spec(n)]"
    if missing := _ask(python, code).value:
        yield Finding(
            "PROBLEM",
            f"The commands need {', '.join(missing)}.",
            f"conda install -c conda-forge {' '.join(missing)}"
            if _in_conda(Path(python))
            else f"sudo apt-get install {' '.join(f'python3-{name}' for name in missing)}",
        )


def _check_copies(python: str, folders: Sequence[str]) -> Iterator[Finding]:
    own, copies = PACKAGE.resolve(), _copies(folders)
    for copy in copies:
        cure = "" if copy == own else _removal(copy, f"rm -r {shlex.quote(str(copy))}")
        if cure and copy == copies[0]:
            yield Finding("PROBLEM", f"Stale install: Python loads {copy}, not {own}.", cure)
        elif cure:
            yield Finding("note", f"Another install, not in use, is in {copy}.", cure)
    if own not in copies:
        yield Finding(
            "PROBLEM", f"{python} does not look in {_SITE}.", _export("PYTHONPATH", _SITE)
        )
        return
    if copies[0] == own:
        yield Finding("ok", f"Python finds {own}")
    # GRC evaluates parameters and runs flowgraphs in its own Python, also from inside a venv.
    companion = _companion_python()
    survey = _ask(companion, _SURVEY).value if companion and companion != python else None
    if survey and own not in _copies(survey["folders"]):
        yield Finding(
            "PROBLEM",
            f"GRC runs under {companion}, which does not look in {_SITE}.",
            _export("PYTHONPATH", _SITE),
        )


def own_blocks() -> Path | None:
    installed = (parent / "share/gnuradio/grc/blocks" for parent in PACKAGE.parents)
    checkout = Path(__file__).resolve().parent.parent.parent / "grc"
    return next((folder for folder in (checkout, *installed) if any(folder.glob(_BLOCKS))), None)


def _check_blocks(python: str) -> Iterator[Finding]:
    folder = own_blocks()
    searched, error = _ask(python, _BLOCK_PATHS)
    if error:
        yield Finding("note", f"GRC's block path is unknown: {error}")
        return
    # Of two files for one block, GRC keeps the later.
    seen = {file.name: file for path in searched for file in Path(path).rglob(_BLOCKS)}
    own = {file.name: file for file in folder.glob(_BLOCKS)} if folder else seen
    if not own:
        yield Finding("PROBLEM", "The GRC blocks are not installed.", _REBUILD)
        return
    stale = [
        file
        for name, file in sorted(seen.items())
        if name not in own or file.read_bytes() != own[name].read_bytes()
    ]
    for other, file in {file.parent: file for file in stale}.items():
        yield Finding(
            "PROBLEM",
            f"Stale install: GRC takes blocks from {other} that differ from those in {folder}.",
            _removal(file, f"rm {shlex.quote(str(other))}/{_BLOCKS}"),
        )
    if folder and own.keys() - seen.keys():
        yield Finding(
            "PROBLEM", f"GRC does not look in {folder}.", _export("GRC_BLOCKS_PATH", folder)
        )
    elif not stale:
        yield Finding("ok", f"GRC finds {len(own)} blocks")


def _check_default_python(python: str) -> Iterator[Finding]:
    default = shutil.which("python3")
    if default and default != python and _ask(default, _GNURADIO).error:
        yield Finding(
            "note",
            f"`python3` is {default}, which cannot import GNU Radio.",
            f"run your scripts with {python}",
        )


def _faulty(findings: Sequence[Finding]) -> bool:
    return any(finding.level == "PROBLEM" for finding in findings)


def examine(python: str) -> list[Finding]:
    """Checks that would only echo an earlier problem are left out."""
    survey, error = _ask(python, _SURVEY)
    if error:
        return [Finding("PROBLEM", f"{python} cannot be examined: {error}", "name a Python 3")]
    folders = survey["folders"]
    gnuradio = next((Path(folder) for folder in folders if Path(folder, "gr").is_dir()), None)
    findings = list(_check_python(python, survey, gnuradio))
    if gnuradio is None or _faulty(findings):
        return findings
    native = PACKAGE / f"_native{survey['suffix']}"
    findings += _check_numpy(python, gnuradio)
    findings += _check_pybind11(native, gnuradio)
    findings += _check_libraries(native)
    if loads := not _faulty(findings):
        findings += _check_import(python)
    findings += _check_copies(python, folders)
    if loads:
        findings += _check_blocks(python)
        findings += _check_default_python(python)
    return findings


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"optipilot: {message}\n")


def show(findings: Iterable[Finding]) -> int:
    """Print them as they come. Returns 1 if one of them is a problem."""
    seen = []
    for finding in findings:
        level, text, cure = finding
        print(f"{level:<9}{text}" + (f"\n  cure:  {cure}" if cure else ""), flush=True)
        seen.append(finding)
    return int(_faulty(seen))


def main(arguments: Sequence[str]) -> int:
    """Print the findings. The exit status is 1 if one of them is a problem."""
    parser = _Parser("optipilot doctor", description=(__doc__ or "").partition("\n")[0])
    parser.epilog = "To check a radio instead, see `optipilot doctor --radio uhd --help`."
    parser.add_argument("--python", default=sys.executable, help="the Python to examine")
    named = parser.parse_args(arguments).python
    python = shutil.which(named)
    if python is None:
        parser.error(f"--python is {named!r}; expected the name or path of a Python")
    try:
        findings = examine(python)
    except KeyboardInterrupt:
        parser.exit(130, "optipilot: interrupted\n")
    return show(findings)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
