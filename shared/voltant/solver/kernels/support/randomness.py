"""Random numbers whose state lives with the work, so a seed gives the same search on any thread."""

import numpy as np

from voltant.solver.kernels.support.jit import inlined
from voltant.solver.kernels.work import Work


@inlined
def uniform(work: Work) -> float:
    """From 0 up to, but not including, 1 (xorshift64*)."""
    bits = work.scratch.random
    bits ^= bits >> np.uint64(12)
    bits ^= bits << np.uint64(25)
    bits ^= bits >> np.uint64(27)
    work.scratch.random = bits
    return float(np.int64((bits * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11))) / 9007199254740992.0


@inlined
def below(work: Work, bound: int) -> int:
    return int(uniform(work) * bound)


@inlined
def scramble(key: int) -> int:
    """A non-negative hash whose low bits depend on all of the key's."""
    bits = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)
    return int(np.int64((bits ^ (bits >> np.uint64(32))) >> np.uint64(1)))
