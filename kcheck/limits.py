"""The limits on what is read and computed, set well above real use, and the room to recurse that they need."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

LARGEST_FILE = 16 * 2**20
"""In bytes."""
DEEPEST_BRACKETS = 200
"""Brackets inside brackets."""
DEEPEST_NESTING = 50_000
"""Constructs inside constructs. Each action of a sequence and each operator of a chain is a level."""
NUMBER_DIGITS = 1_000
"""Of a number as it is written."""
NUMBER_BITS = 10_000
"""Of the numerator or the denominator of a number that is computed."""
LONGEST_TUPLE = 100_000
"""Also of a range and of a channel array."""
DEEPEST_CALL = 10_000
"""Calls inside calls, of functions or processes, with no step in between."""
WORK_IN_A_STEP = 2_000_000
"""Calls, items of comprehensions and choices, over all the outcomes of one step."""
DEEPEST_CODE = 500
"""Expressions and statements inside one another, in a model of automata. A chain of one operator is one level."""
LOOP_ROUNDS = 1_000_000
"""Rounds of loops and calls of functions, in one guard or update of a model of automata."""
MOST_CELLS = 100_000
"""Integers in the state of a model of automata, and in any one of its arrays."""
MOST_CLOCKS = 1_000
"""Of a model of automata."""

_PYTHON_FRAMES = 1_000_000
_lock = threading.Lock()
_outer_limits: list[int] = []


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Lets Python functions recurse as deep as the limits allow.

    A call from Python code to a Python function takes no C stack. Recursion through C does (a generator inside
    `tuple(…)` or `any(…)`, `map`, `f(*arguments)`, `functools.cache`, `hash` of a nested record), so code that follows
    a sequence of actions or a chain of operators uses plain calls, loops and list comprehensions.
    """
    with _lock:
        _outer_limits.append(sys.getrecursionlimit())
        sys.setrecursionlimit(max(_outer_limits[-1], _PYTHON_FRAMES))
    try:
        yield
    finally:
        with _lock:
            sys.setrecursionlimit(_outer_limits.pop())
