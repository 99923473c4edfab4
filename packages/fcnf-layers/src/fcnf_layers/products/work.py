"""How the tasks of this search count their work."""

from collections.abc import Generator
from typing import TypeAlias, TypeVar

T = TypeVar("T")
Task: TypeAlias = Generator[float, None, T]
"""It yields the work of each slice, and returns its result."""

WORK_PER_STEP = 2.5e-9
"""For the kernels' steps."""
WORK_PER_CALL = 3e-5
"""For the Python around a call of a kernel."""
WORK_PER_ENTRY = 3e-8
"""For a few passes in NumPy over an entry of some paths."""
