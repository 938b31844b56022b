import pathlib

import numpy as np
import pytest


@pytest.fixture
def data():
    return pathlib.Path(__file__).parents[3] / "data"


@pytest.fixture
def rng():
    return np.random.default_rng(190501918)


@pytest.fixture
def box():
    """Makes the vertices and the six quadrangles of a box."""

    def make(low=(0, 0, 0), high=(1, 1, 1)):
        corners = np.array(list(np.ndindex(2, 2, 2)))
        faces = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
        return np.where(corners, high, low).astype(float), np.array(faces)

    return make
