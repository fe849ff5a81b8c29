# SPDX-License-Identifier: GPL-3.0-or-later
"""A flowgraph holds only the C++ half of a Python block, and crashes if the other half has gone."""

import gc
from typing import Any

from gnuradio import gr

from .._native import owners_of

_NAMELESS: list[Any] = []  # blocks that only a flowgraph still needs
# Each block's attributes. A collection would close its sockets before the block could object.
_CONTENTS: dict[int, dict[str, Any]] = {}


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
    *_: object, owners: Any = owners_of, nameless: Any = _NAMELESS, contents: Any = _CONTENTS
) -> None:
    """Nothing tells when the last flowgraph has let go, so each garbage collection looks."""
    for block in [each for each in nameless if owners(each.gateway) == 1]:
        nameless.remove(block)
        contents.pop(id(block))


gc.callbacks.append(_release)
