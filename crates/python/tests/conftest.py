import os
from pathlib import Path

import numpy as np
import pytest

# JAX reads this when it starts, for the tests on several devices.
os.environ["JAX_NUM_CPU_DEVICES"] = "4"


@pytest.fixture(scope="session")
def root():
    """The top of the checkout."""
    return Path(__file__).resolve().parents[3]


@pytest.fixture(scope="session")
def camb_file(root):
    return root / "reference/data/planck15_linear.dat"


@pytest.fixture
def camb(camb_file):
    """k and P of the CAMB spectrum."""
    return np.loadtxt(camb_file, unpack=True)
