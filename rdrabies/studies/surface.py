"""A negative log-likelihood over the unit cube, with derivatives that bear a solver's noise.

An adaptive solver's output is rough at the size of its tolerance, so the tiny steps of a usual
finite difference would see only noise. Instead the logarithms of the predictions, which are close
to linear in the parameters, are differenced over steps that change them by a few percent. The
gradient and the Gauss-Newton Hessian then come from that linear stand-in, which is smooth.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from ..arrays import Floats

Predict = Callable[[list[Floats]], Sequence[Floats | None]]
"""Positive predictions at each of some points; None where the run failed."""

_CHANGE = 0.03
_SHORTEST, _LONGEST = 1e-7, 0.03
_NUISANCE_STEP = 2e-4


class Surface:
    """The first `simulated` coordinates change the predictions; the rest only the `loss`."""

    def __init__(
        self, predict: Predict, loss: Callable[[Floats, Floats], float], simulated: int
    ) -> None:
        self._predict, self.loss, self.simulated = predict, loss, simulated
        self._steps = np.full(simulated, 3e-3)
        self._prediction = lru_cache(8)(lambda point: predict([np.array(point)])[0])
        self._jacobian = lru_cache(4)(self._differences)
        self._slopes = lru_cache(4)(self._stand_in)
        self.lowest: tuple[float, Floats] = math.inf, np.empty(0)

    def prediction(self, x: Floats) -> Floats | None:
        return self._prediction(tuple(x[: self.simulated]))

    def value(self, x: Floats) -> float:
        if (prediction := self.prediction(x)) is None:
            return math.inf
        if (value := self.loss(prediction, x[self.simulated :])) < self.lowest[0]:
            self.lowest = value, x.copy()
        return value

    def slopes(self, x: Floats) -> tuple[Floats, Floats]:
        """The gradient and the Hessian, at a point where the run succeeds."""
        return self._slopes(tuple(x))

    def _differences(self, point: tuple[float, ...]) -> Floats:
        """(parameters, predictions): the slopes of the logarithms."""
        centre, middle = np.array(point), self._prediction(point)
        assert middle is not None
        slopes = np.zeros((self.simulated, len(middle)))
        weights = np.sqrt(middle) / np.sqrt(middle).sum()
        pending = list(range(self.simulated))
        for _ in range(3):
            moves = np.diag(self._steps)
            points = [np.clip(centre + side * moves[i], 0, 1) for i in pending for side in (-1, 1)]
            ends = [
                (centre, middle) if found is None else (where, found)
                for where, found in zip(points, self._predict(points), strict=True)
            ]
            used = self._steps.copy()
            for i, (low, below), (high, above) in zip(pending, ends[::2], ends[1::2], strict=True):
                slopes[i] = np.log(above / below) / ((high - low)[i] or 1.0)
                size = math.sqrt(weights @ slopes[i] ** 2)
                self._steps[i] = np.clip(_CHANGE / max(size, 1e-9), _SHORTEST, _LONGEST)
            if not (pending := [i for i in pending if not 0.2 < used[i] / self._steps[i] < 5]):
                break
        return slopes

    def _stand_in(self, point: tuple[float, ...]) -> tuple[Floats, Floats]:
        count, own = self.simulated, point[: self.simulated]
        slopes, middle, rest = self._jacobian(own), self._prediction(own), np.array(point[count:])

        def loss(move: Floats) -> float:
            return self.loss(middle * np.exp(move[:count] @ slopes), rest + move[count:])

        steps = np.r_[self._steps / 30, np.full(len(rest), _NUISANCE_STEP)]
        moves, level = np.diag(steps), loss(0 * steps)
        above, below = (np.array([loss(side * move) for move in moves]) for side in (1, -1))
        bends = above + below - 2 * level
        hessian = np.diag(bends)
        for i, j in itertools.combinations(range(len(steps)), 2):
            both = loss(moves[i] + moves[j]) + loss(-moves[i] - moves[j]) - 2 * level
            hessian[i, j] = hessian[j, i] = (both - bends[i] - bends[j]) / 2
        return (above - below) / (2 * steps), hessian / np.outer(steps, steps)
