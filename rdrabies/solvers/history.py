"""The past of a delay equation."""

from bisect import bisect_left
from collections.abc import Callable, Iterable
from itertools import combinations_with_replacement

from ..arrays import Floats

Piece = Callable[[float], Floats]

_SMOOTH_AFTER = 4
_MOST_ECHOES = 100


def echoes(delays: Iterable[float]) -> list[float]:
    """How long after a jump the solution is again not smooth: the sums of a few delays.

    Each pass through a delay smooths a jump by one derivative; error control copes with the rest.
    """
    distinct, sums = sorted(set(delays)), set[float]()
    for count in range(1, _SMOOTH_AFTER + 1):
        more = {sum(c) for c in combinations_with_replacement(distinct, count)}
        if sums and len(sums | more) > _MOST_ECHOES:
            break
        sums |= more
    return sorted(sums)


class History:
    """The solver's interpolants, kept for as long as the longest delay needs them."""

    def __init__(self, before: Piece, longest: float) -> None:
        self._ends, self._pieces, self._longest = [0.0], [before], longest
        self._ahead = before

    def restart(self, state: Floats) -> None:
        """The solution is not smooth here, so the last piece says nothing of what follows."""
        self._ahead = lambda t: state

    def append(self, end: float, piece: Piece) -> None:
        stale = bisect_left(self._ends, self._ends[-1] - self._longest * (1 + 1e-9))
        del self._ends[:stale], self._pieces[:stale]
        self._ends.append(end)
        self._pieces.append(piece)
        self._ahead = piece

    def weight(self, t: float, delay: float) -> float:
        """How much the value at t - delay depends on the state at t."""
        elapsed = t - self._ends[-1]
        return 1 - delay / elapsed if elapsed > delay else 0.0

    def value(self, t: float, delay: float, state: Floats) -> Floats:
        """The solution at t - delay, given a trial `state` at t.

        A step longer than the delay needs values inside itself. They are the last piece carried
        forward, plus a share of how far the trial state lies from it. As the delay goes to 0 this
        becomes the trial state, so the step is that of the ODE and need not shrink.
        """
        if weight := self.weight(t, delay):
            return self._ahead(t - delay) + weight * (state - self._ahead(t))
        index = min(bisect_left(self._ends, t - delay), len(self._ends) - 1)
        return self._pieces[index](t - delay)
