"""Names for the kinds of array that pass between modules."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Pixels: TypeAlias = NDArray[np.float32]
"""Linear values, usually `(height, width, 3)`."""
Vector: TypeAlias = NDArray[np.float64]
"""A colour or chromaticity, or a stack of them along the leading axes."""
Matrix: TypeAlias = NDArray[np.float64]
"""Acts on column vectors: `matrix @ color`, or `pixels @ matrix.T`."""
