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


# For each nameless Hierarchy: itself and its stream blocks, with the owners that it gives each.
_NAMELESS_HIERARCHIES: list[dict[Any, int]] = []


class Hierarchy(gr.hier_block2):
    """A hierarchical block with message ports, which frees its parts' buffers.

    The parts themselves must stay: a block that once sent them messages goes on doing so, by name.
    """

    def __init__(self, name: str, inputs: gr.io_signature, outputs: gr.io_signature) -> None:
        super().__init__(name, inputs, outputs)
        self._own_references: dict[Any, int] = {}

    def _free_buffers_of(self, *parts: gr.basic_block | None) -> None:
        """Call it when all is connected. A flowgraph that is locked holds the parts alone."""
        _release()
        blocks = [self.to_basic_block(), *filter(None, parts)]
        self._own_references = {block: owners_of(block) for block in blocks}

    def msg_connect(self, *ends: Any) -> None:
        self._rewire(super().msg_connect, ends)

    def msg_disconnect(self, *ends: Any) -> None:
        self._rewire(super().msg_disconnect, ends)

    def _rewire(self, change: Any, ends: tuple[Any, ...]) -> None:
        others = {block: owners_of(block) - own for block, own in self._own_references.items()}
        try:
            change(*ends)
        finally:
            self._own_references = {block: owners_of(block) - n for block, n in others.items()}

    def __del__(self, nameless: Any = _NAMELESS_HIERARCHIES) -> None:
        nameless.append(vars(self).get("_own_references", {}))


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
    hierarchies: Any = _NAMELESS_HIERARCHIES,
) -> None:
    """Nothing tells when the last flowgraph has let go, so each garbage collection looks."""
    for references in hierarchies.copy():
        if all(owners(block) <= own for block, own in references.items()):
            with suppress(ValueError):  # a collection can interrupt this, and get there first
                hierarchies.remove(references)
            for part in list(references)[1:]:
                part.set_detail(None)
    for block in [each for each in nameless if owners(each.gateway) == 1]:
        nameless.remove(block)
        contents.pop(id(block))


gc.callbacks.append(_release)


def post_done(block: gr.basic_block) -> None:
    """A source then ends as soon as it has nothing to put out, and the blocks after it drain."""
    block._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
