"""Writes bempp_reference.json: V and K on an irregular closed mesh, by bempp-cl (pip install bempp-cl).

The matrices are assembled at two quadrature orders, and the file records how far they differ.
"""

import json
from importlib.metadata import version
from pathlib import Path

import bempp_cl.api as bempp
import numpy as np
from scipy.spatial import ConvexHull

COUNT, ORDERS = 26, (16, 20)

# A jittered spiral on the sphere gives the triangles; random radii then make the body non-convex.
rng = np.random.default_rng(1)
k = np.arange(COUNT)
z, angle = (2 * k + 1) / COUNT - 1, 2.399963 * k
points = np.stack([np.cos(angle) * np.sqrt(1 - z * z), np.sin(angle) * np.sqrt(1 - z * z), z], 1)
points += 0.08 * rng.standard_normal(points.shape)
points /= np.linalg.norm(points, axis=1)[:, None]
triangles = ConvexHull(points).simplices
inward = np.linalg.det(points[triangles]) < 0
triangles[inward] = triangles[inward, ::-1]
vertices = np.round(points * rng.uniform(0.75, 1.15, (COUNT, 1)) * [1.3, 1.0, 0.8], 4)

grid = bempp.Grid(vertices.T, triangles.T)
constants, linears = bempp.function_space(grid, "DP", 0), bempp.function_space(grid, "P", 1)
assert (linears.local2global == triangles).all()


def assemble(order):
    bempp.GLOBAL_PARAMETERS.quadrature.regular = order
    bempp.GLOBAL_PARAMETERS.quadrature.singular = order
    laplace = bempp.operators.boundary.laplace
    operators = laplace.single_layer(constants, linears, constants), laplace.double_layer(linears, linears, constants)
    return [operator.weak_form().to_dense() for operator in operators]


coarse, (v, k) = map(assemble, ORDERS)
reference = {
    "source": f"bempp-cl {version('bempp-cl')}, quadrature orders {ORDERS[1]}",
    "change_from_orders": ORDERS[0],
    "relative_change": [float(abs(a - b).max() / abs(b).max()) for a, b in zip(coarse, (v, k))],
    "vertices": vertices.tolist(),
    "triangles": triangles.tolist(),
    "single_layer": [[float(f"{x:.11e}") for x in row] for row in v],
    "double_layer": [[float(f"{x:.11e}") for x in row] for row in k],
}
Path(__file__).with_name("bempp_reference.json").write_text(json.dumps(reference) + "\n")
