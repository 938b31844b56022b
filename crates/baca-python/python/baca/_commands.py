"""The three commands. docs/command-line.md describes each option under the same name."""

from __future__ import annotations

import difflib
import json
import os
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _notes
from ._arguments import Path, coordinates, finite, thread_count
from ._data import Data, Datum, RobinData, stated
from ._errors import NotConverged
from ._meshes import Mesh, Meshes
from ._options import Reading, Solving, is_path, words
from ._results import Capacitance, Info, Result, Solution, Surface, from_keys

if TYPE_CHECKING:
    from typing_extensions import Unpack

Kind = TypeVar("Kind", bound=Result)


def capacitance(
    mesh: Mesh,
    *,
    unit: Literal["m", "mm", "um", "nm"] = "m",
    conductors: Literal["components", "groups", "all"] | None = None,
    goal: bool = False,
    spice: Path | None = None,
    fields: Path | None = None,
    **options: Unpack[Solving],
) -> Capacitance:
    """Computes the Maxwell capacitance matrix of some conductors.

    Args:
        mesh: A path; "sphere:L", "cube:M" or "circle:N"; `(vertices, cells)`, with a label for each
            cell as a third array if there are groups; a mesh of meshio or trimesh; or a list or a
            dict of several. Cells of two vertices make a problem in the plane.
        unit: That of the coordinates, for `capacitance_farad`.
        conductors: What makes one. By default that is each connected part, or each group if the
            mesh is a dict, has labels, or is a file that states its conductors.
        goal: Lets `tol` bound the error of the matrix instead of the residual.
        spice: Writes a subcircuit to this path.
        fields: Writes the values at the points to this CSV.
        accuracy: Meshes anew until this relative error is met. Without it, the error of the
            given mesh comes on top of `tol`.
        max_triangles: Where `accuracy` gives up.
        dielectric: The permittivities of groups or whole meshes, as `{"oxide": 3.9}`.
        permittivity: The one outside everything.
        floating: The names of conductors that have no net charge.
        ground_plane: An endless conductor at 0 V, as `{"z": 0}`, or `{"y": 0}` in the plane.
        points: An array with a row for each point at which u and ∇u are wanted, or a path.
        grid: Likewise, with a number or a tuple `(from, to, count)` for each axis.
        tol, method, matrix, verify, verify_rows, refine, threads: Options of the solver.
        csv, output, plot_density, plot_ranks: Paths to write to.
        cells, tags, prefer, weld_groups: Choose among the readings of a mesh.
        quiet: Leaves the notes in the result, and warns of none.

    Raises:
        ValueError: For bad input. It names the cause.
        NotConverged: If the tolerance or the accuracy is not met. It has the result.
    """
    _check_keywords("capacitance", options, Solving.__annotations__)
    meshes = Meshes.of(mesh)
    own = {"unit": unit, "goal": goal, "spice": spice, "fields": fields}
    own["conductors"] = "groups" if conductors is None and meshes.has_labels else conductors
    return _result(Capacitance, _run("capacitance", meshes, {**own, **options}))


def solve(
    mesh: Mesh,
    *,
    dirichlet: Data | None = None,
    neumann: Data | None = None,
    robin: RobinData | None = None,
    dirichlet_file: Path | None = None,
    field: str | None = None,
    source: ArrayLike | None = None,
    exterior: bool = False,
    formulation: Literal["direct", "indirect"] | None = None,
    **options: Unpack[Solving],
) -> Solution:
    """Solves Δu = 0 inside a surface or outside, and gives its fluxes and its values at points.

    Data are a number, a formula such as "x^2 - y^2", a function of the arrays `(x, y, z)` or
    `(x, y)`, a `pathlib.Path`, an array with a value for each vertex or cell of a mesh in memory,
    or a pair `(points, values)` that has all vertices or all centroids.
    A dict has data for each named part, and under None for all others.

    >>> import baca
    >>> result = baca.solve("cube:2", dirichlet=lambda x, y, z: x + 2 * y, points=[[0.2, 0.3, 0.9]])
    >>> print(result.potential.round(3))
    [0.8]

    Args:
        mesh: As for `capacitance`.
        dirichlet: The data for u.
        neumann: The data for ∂u/∂n, with n out of the solid. A function also gets its
            parameters `nx`, `ny` and `nz`, if it has them.
        robin: A pair of α and the data for ∂u/∂n + α·u, or a dict of such pairs.
        dirichlet_file: A table or a mesh file with the data for u.
        field: The field or column of a file of data, if it has several.
        source: Takes the data of a point source off the domain, and reports the error.
        exterior: Solves outside.
        formulation: "indirect" also serves open surfaces.
        options: Those of `capacitance` from `accuracy` on. `accuracy` bounds the error of the
            fluxes.

    Raises:
        ValueError: For bad input. It names the cause.
        NotConverged: If the tolerance or the accuracy is not met. It has the result.
    """
    _check_keywords("solve", options, Solving.__annotations__)
    meshes = Meshes.of(mesh)
    given: dict[str, Any] = {"dirichlet": dirichlet, "neumann": neumann, "robin": robin}
    data = {option: stated(option, own, meshes) for option, own in given.items()}
    unnamed = [key for key in data if any(own.name is None for own in data[key])]
    if len(unnamed) > 1:
        raise ValueError(f"{' and '.join(unnamed)} cover the whole mesh; name the parts in a dict")
    if not any(data.values()) and dirichlet_file is None and source is None:
        raise ValueError("solve needs data: give dirichlet, neumann, robin or source")
    own = {"dirichlet_file": dirichlet_file, "field": field, "source": source}
    own |= {"exterior": exterior, "formulation": formulation}
    return _result(Solution, _run("solve", meshes, {**own, **options}, data))


def info(mesh: Mesh, **options: Unpack[Reading]) -> Info:
    """Describes one mesh as the other commands would read it: its size, groups and closedness."""
    _check_keywords("info", options, Reading.__annotations__)
    meshes = Meshes.of(mesh)
    if len(meshes.names) > 1:
        raise ValueError("info takes one mesh")
    keys = _run("info", meshes, dict(options))
    keys["groups"] = {own["name"]: own["triangles"] for own in keys["groups"]}
    return from_keys(Info, keys)


def _check_keywords(command: str, given: Collection[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            hint = f". Did you mean {close[0]!r}?" if close else ""
            raise TypeError(f"{command}() got an unexpected keyword argument {name!r}{hint}")


def _run(
    command: str,
    meshes: Meshes,
    options: dict[str, Any],
    data: Mapping[str, Sequence[Datum]] | None = None,
) -> dict[str, Any]:
    """Runs a command, and returns its JSON with all else that a result has."""
    threads, is_quiet = thread_count(options.pop("threads", None)), options.pop("quiet", False)
    points = options.get("points")
    if points is None or is_path(points):
        points = None
    else:
        points = coordinates("points", np.atleast_2d(finite("points", points)))
        options["points"] = os.devnull
    # What is in memory has a stand-in among the words, so that the options are checked together.
    data = data or {}
    stand_ins = [f"--{key}={'0,0' if key == 'robin' else '0'}" for key in data if data[key]]
    line = [command, *words(options), *stand_ins, "--", *meshes.names]

    token = _notes.is_quiet.set(bool(is_quiet))
    try:
        all_data = [datum for own in data.values() for datum in own]
        text, keys, arrays, sheet = _native.run(line, meshes.grids, points, all_data, threads)
    except ValueError as error:
        # That of a callback has the frames of the callback, and stays as it is.
        if error.__traceback__ is not None and error.__traceback__.tb_next is None:
            error.args = (_notes.in_keywords(str(error)),)
        raise
    finally:
        _notes.is_quiet.reset(token)
    result: dict[str, Any] = json.loads(keys) | arrays
    result["notes"] = [_notes.in_keywords(own) for own in result["notes"]]
    return result | {"_text": _notes.in_keywords(text), "surface": sheet and Surface(sheet)}


def _result(kind: type[Kind], keys: dict[str, Any]) -> Kind:
    result = from_keys(
        kind, keys | {"format": keys["matrix"], "stop": _notes.in_keywords(keys["stop"])}
    )
    if not result.converged:
        raise NotConverged(f"not converged: {result.stop}", result)
    return result
