# SPDX-License-Identifier: GPL-3.0-or-later
"""Array aliases for annotations."""

import numpy as np
from numpy.typing import NDArray

ComplexArray = NDArray[np.complex128]
RealArray = NDArray[np.float64]
Samples = NDArray[np.complex64]
