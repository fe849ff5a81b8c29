# SPDX-License-Identifier: GPL-3.0-or-later
"""The live view: the verdict so far, over the report's pictures."""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from PyQt5 import QtCore, QtGui, QtWidgets

from . import wording
from .history import History

_INTERVAL_S = 1.0
_LEAST_SIZE = 720, 400
_USUAL_SIZE = 1280, 680


def has_display(qt_options: Sequence[str] = ()) -> bool:
    """Qt aborts a process that finds no display, so another one tries first."""
    trial = (
        "import resource, sys; from PyQt5.QtWidgets import QApplication\n"
        "resource.setrlimit(resource.RLIMIT_CORE, (0, 0))\n"  # or it leaves a core file
        "application = QApplication(sys.argv)"
    )
    done = subprocess.run([sys.executable, "-c", trial, *qt_options], capture_output=True)
    return done.returncode == 0


def application() -> QtWidgets.QApplication:
    """For a command."""
    if not has_display():
        raise ValueError("--gui finds no display; leave it out, and use --record and `report`")
    return QtWidgets.QApplication(["optipilot"])


class LiveView(QtWidgets.QWidget):
    """`snapshot` gives a copy of the run's history, and may be called from any thread."""

    def __init__(self, snapshot: Callable[[], History]) -> None:
        if QtWidgets.QApplication.instance() is None:
            raise ValueError("the live view needs a QApplication; in GRC, generate a QT GUI")
        super().__init__()
        self._verdict, self._picture = QtWidgets.QLabel(), QtWidgets.QLabel()
        self._verdict.setWordWrap(True)
        self._verdict.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        self._picture.setMinimumSize(*_LEAST_SIZE)
        self._picture.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
        self.setStyleSheet("QLabel { background: white; color: black; padding: 4px }")
        layout = QtWidgets.QVBoxLayout(self)
        layout.setSpacing(0)
        layout.addWidget(self._verdict)
        layout.addWidget(self._picture, 1)
        self.resize(*_USUAL_SIZE)
        self._size = _USUAL_SIZE
        self._newest: tuple[str, bytes] | None = "Waiting for the first frames.", b""
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(200)
        threading.Thread(target=self._follow, args=[snapshot], daemon=True).start()

    def showEvent(self, event: QtGui.QShowEvent) -> None:
        """A flowgraph's window starts too small for it."""
        window = self.window()
        if not event.spontaneous():
            size = window.size().expandedTo(QtCore.QSize(*_USUAL_SIZE))
            QtCore.QTimer.singleShot(0, lambda: window.resize(size))

    def _refresh(self) -> None:
        room = self._picture.contentsRect()
        self._size = max(room.width(), 200), max(room.height(), 200)
        if newest := self._newest:
            self._newest, pixels = None, QtGui.QPixmap()
            pixels.loadFromData(newest[1])
            self._verdict.setText(newest[0])
            self._picture.setPixmap(pixels)

    def _follow(self, snapshot: Callable[[], History]) -> None:
        """The painter ends with this process, whose end closes its input."""
        painter = subprocess.Popen(
            [sys.executable, "-m", f"{__package__}.painter"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # beyond the reach of Ctrl-C
        )
        assert painter.stdin and painter.stdout
        with suppress(OSError, EOFError):
            while True:
                if (history := snapshot()).counts:
                    pickle.dump((history, *self._size), painter.stdin)
                    painter.stdin.flush()
                    said = f"Frame {history.frames[1]:,}. {wording.verdict_of(history)}"
                    self._newest = said, pickle.load(painter.stdout)
                time.sleep(_INTERVAL_S)
        self._newest = "The view has failed, and the link goes on; the log says why.", b""
