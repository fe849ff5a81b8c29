# SPDX-License-Identifier: GPL-3.0-or-later
"""Python blocks that live exactly as long as a name or a flowgraph holds them.

A flowgraph holds only the C++ half of a Python block, and crashes if the other half has gone. The
C++ half of a hierarchical block holds itself through its message ports, and would never go.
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


class _Wiring:
    """A hierarchical block's C++ half, its message connections, and the owners that those make."""

    def __init__(self, block: Any) -> None:
        self.block, self.own_references = block, owners_of(block)
        self.edges: list[tuple[Any, ...]] = []

    def undo(self) -> None:
        for edge in self.edges:
            # It raises for an edge that has gone, and for the block's own port once it is done.
            with suppress(RuntimeError, ValueError):
                self.block.primitive_msg_disconnect(*edge)
        self.block.disconnect_all()  # which leaves the message connections alone


_NAMELESS_WIRINGS: list[_Wiring] = []


class Hierarchy(gr.hier_block2):
    """A hierarchical block with message ports, which frees its parts and their buffers."""

    def __init__(self, name: str, inputs: gr.io_signature, outputs: gr.io_signature) -> None:
        _release()
        super().__init__(name, inputs, outputs)
        self._wiring = _Wiring(self.to_basic_block())

    def msg_connect(self, *ends: Any) -> None:
        self._rewire(super().msg_connect, ends)
        source, out, sink, into = ends if len(ends) == 4 else (*ends[0], *ends[1])
        self._wiring.edges.append((source.to_basic_block(), out, sink.to_basic_block(), into))

    def msg_disconnect(self, *ends: Any) -> None:
        self._rewire(super().msg_disconnect, ends)

    def _rewire(self, change: Any, ends: tuple[Any, ...]) -> None:
        before = owners_of(self._wiring.block)
        try:
            change(*ends)
        finally:
            self._wiring.own_references += owners_of(self._wiring.block) - before

    def __del__(self, nameless: Any = _NAMELESS_WIRINGS) -> None:
        if "_wiring" in vars(self):
            nameless.append(self._wiring)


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
    wirings: Any = _NAMELESS_WIRINGS,
) -> None:
    """Nothing tells when the last flowgraph has let go, so each garbage collection looks."""
    for _turn in range(len(wirings)):  # one at a time, since a collection can interrupt this
        with suppress(IndexError):
            wiring = wirings.pop(0)
            if owners(wiring.block) <= wiring.own_references:
                wiring.undo()
            else:
                wirings.append(wiring)
    for block in [each for each in nameless if owners(each.gateway) == 1]:
        nameless.remove(block)
        contents.pop(id(block))


gc.callbacks.append(_release)


def post_done(block: gr.basic_block) -> None:
    """A source then ends as soon as it has nothing to put out, and the blocks after it drain."""
    block._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
