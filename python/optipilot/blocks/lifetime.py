# SPDX-License-Identifier: GPL-3.0-or-later
"""Python blocks, and buffers, that live exactly as long as a name or a flowgraph holds them.

A flowgraph holds only the C++ half of a Python block, and crashes if the other half has gone. The
C++ half of a hierarchical block holds itself through its message ports, and never goes.
"""

import gc
from contextlib import suppress
from typing import Any

import pmt
from gnuradio import gr

from .._native import owners_of

_NAMELESS: list[Any] = []  # blocks that only a flowgraph still needs
# Each block's attributes. A collection would close its sockets before the block could object.
_CONTENTS: dict[int, dict[str, Any]] = {}


class _Parts:
    """A hierarchical block's C++ half, the owners that it makes itself, and its stream blocks."""

    def __init__(self, block: Any) -> None:
        self.block, self.own_references = block, owners_of(block)
        self.streaming: list[Any] = []


_NAMELESS_PARTS: list[_Parts] = []


class Hierarchy(gr.hier_block2):
    """A hierarchical block with message ports, which frees its parts' buffers.

    The parts themselves must stay: a block that once sent them messages goes on doing so, by name.
    """

    def __init__(self, name: str, inputs: gr.io_signature, outputs: gr.io_signature) -> None:
        _release()
        super().__init__(name, inputs, outputs)
        self._parts = _Parts(self.to_basic_block())

    def msg_connect(self, *ends: Any) -> None:
        self._rewire(super().msg_connect, ends)

    def msg_disconnect(self, *ends: Any) -> None:
        self._rewire(super().msg_disconnect, ends)

    def _rewire(self, change: Any, ends: tuple[Any, ...]) -> None:
        before = owners_of(self._parts.block)
        try:
            change(*ends)
        finally:
            self._parts.own_references += owners_of(self._parts.block) - before

    def __del__(self, nameless: Any = _NAMELESS_PARTS) -> None:
        if "_parts" in vars(self):
            nameless.append(self._parts)


class Kept:
    """A first base for a Python block. It then lives as long as a name or a flowgraph holds it.

    Its attributes must not refer back to it, or it lives for good.
    """

    def __new__(cls, *_: Any, **__: Any) -> Any:
        block = super().__new__(cls)
        _CONTENTS[id(block)] = vars(block)
        return block

    def set_msg_handler(self, port: Any, handler: Any) -> None:
        gr.basic_block.set_msg_handler(self, port, handler)
        vars(self)["msg_handlers"].clear()  # it is found by its name

    # The defaults outlast this module, at the exit.
    def __del__(
        self, owners: Any = owners_of, nameless: Any = _NAMELESS, contents: Any = _CONTENTS
    ) -> None:
        if "gateway" in vars(self) and owners(vars(self)["gateway"]) > 1:
            nameless.append(self)
        else:
            contents.pop(id(self))


def _release(
    *_: object,
    owners: Any = owners_of,
    nameless: Any = _NAMELESS,
    contents: Any = _CONTENTS,
    hierarchies: Any = _NAMELESS_PARTS,
) -> None:
    """Nothing tells when the last flowgraph has let go, so each garbage collection looks."""
    for parts in [each for each in hierarchies if owners(each.block) <= each.own_references]:
        with suppress(ValueError):  # a collection can interrupt this, and get there first
            hierarchies.remove(parts)
        for part in parts.streaming:
            part.set_detail(None)
    for block in [each for each in nameless if owners(each.gateway) == 1]:
        nameless.remove(block)
        contents.pop(id(block))


gc.callbacks.append(_release)


def post_done(block: gr.basic_block) -> None:
    """A source then ends as soon as it has nothing to put out, and the blocks after it drain."""
    block._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
