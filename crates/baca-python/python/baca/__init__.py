"""True capacitances, Laplace problems and hierarchical matrices.

`capacitance`, `solve` and `info` are the commands of the same names:

>>> import baca
>>> result = baca.capacitance("cube:1", accuracy=1e-3)
>>> print(f"{result.matrix[0, 0]:.2f} times 4π·ε0")
0.66 times 4π·ε0

`HMatrix` compresses the matrix of a kernel between points, and `Solver` solves with one by BACA.
Both can be saved and loaded.
"""

from ._commands import capacitance, info, solve
from ._errors import BadFile, NotConverged, OtherEntries
from ._kernels import Function, Gauss, Helmholtz, Laplace, Matern
from ._matrices import Factorisation, HMatrix
from ._native import __version__
from ._notes import Note
from ._pictures import Picture
from ._results import Capacitance, Info, Result, Solution, Surface
from ._solver import Report, Solver

__all__ = [
    "BadFile",
    "Capacitance",
    "Factorisation",
    "Function",
    "Gauss",
    "HMatrix",
    "Helmholtz",
    "Info",
    "Laplace",
    "Matern",
    "NotConverged",
    "Note",
    "OtherEntries",
    "Picture",
    "Report",
    "Result",
    "Solution",
    "Solver",
    "Surface",
    "__version__",
    "capacitance",
    "info",
    "solve",
]
