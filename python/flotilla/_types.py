"""Names for annotations, which cost no import of NumPy."""

import os
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    import numpy.typing as npt

    Array: TypeAlias = npt.NDArray[np.float64]
    ArrayLike: TypeAlias = npt.ArrayLike
    Table: TypeAlias = dict[str, npt.NDArray[Any]]
else:
    Array = ArrayLike = Table = Any

PathLike: TypeAlias = str | os.PathLike[str]
