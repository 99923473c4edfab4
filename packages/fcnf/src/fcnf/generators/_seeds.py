"""The source of every random choice."""

from numbers import Integral

import numpy as np

from fcnf.errors import InputError


def seeded(seed: int) -> np.random.Generator:
    if not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"the seed must be a whole number, zero or more, not {seed!r}")
    return np.random.default_rng(seed)
