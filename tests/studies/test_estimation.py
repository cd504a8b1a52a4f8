"""The likelihood, the search and the intervals, on predictions that have a closed form."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from rdrabies.studies.estimation import confounded, estimate
from rdrabies.studies.likelihood import Likelihood
from rdrabies.studies.ranges import Range
from rdrabies.studies.surface import Surface
from rdrabies.studies.surveillance import Data

TIMES, PLACES = (grid.ravel() for grid in np.meshgrid(np.arange(1.0, 11), np.arange(0.0, 12, 2)))
GROWTH, SPREAD, REPORTING = Range(0.1, 1), Range(0.1, 10, log=True), Range(1e-3, 1, log=True)


def counted(counts):
    zeros = np.zeros(len(counts))
    return Data("counts", None, zeros, zeros, zeros, np.array(counts, dtype=float))


def outbreak(x):
    """The linearised equation from a point: growth and a spreading Gaussian."""
    growth, spread = GROWTH.at(x[0]), SPREAD.at(x[1])
    tail = np.exp(growth * TIMES - PLACES**2 / (4 * spread * TIMES))
    return 1e-6 + 50 * tail / np.sqrt(spread * TIMES)


def fitted(likelihood, predict, start, simulated=2):
    surface = Surface(lambda points: [predict(x) for x in points], likelihood.loss, simulated)
    return estimate(surface, [np.array(start)], True, lambda share: None)


def test_the_loss_of_counts_is_scipys():
    counts, cases = [0, 3, 12, 0], np.array([1.0, 8.0, 20.0, 5.0])
    for dispersion, law in (
        (math.inf, stats.poisson(cases / 2)),
        (3.0, stats.nbinom(3, 3 / (3 + cases / 2))),
    ):
        loss = Likelihood([counted(counts)], 0.5, dispersion).loss(cases, np.empty(0))
        assert loss == pytest.approx(-law.logpmf(counts).sum())


def test_the_loss_of_detections_is_a_mixture_of_first_events():
    data = Data("detections", None, np.zeros(2), np.array([5.0, 9]), np.array([6.0, 9]), None)
    gamma = stats.gamma(2, scale=1 / 2)
    found = integrate.quad(lambda g: gamma.pdf(g) * (np.exp(-1.5 * g) - np.exp(-2 * g)), 0, 50)[0]
    never = integrate.quad(lambda g: gamma.pdf(g) * np.exp(-0.25 * g), 0, 50)[0]
    loss = Likelihood([data], 0.5, 2.0).loss(np.array([3, 0.5, 1, 1e-6]), np.empty(0))
    assert loss == pytest.approx(-math.log(found * never))


def test_the_profile_interval_of_a_poisson_mean():
    mean = Range(0.1, 50)
    found = fitted(Likelihood([counted([4])], 1.0, math.inf), lambda x: mean.at(x[:1]), [0.5], 1)

    def excess(m):
        return 2 * (m - 4 - 4 * math.log(m / 4)) - stats.chi2.ppf(0.95, 1)

    exact = optimize.brentq(excess, 0.1, 4), optimize.brentq(excess, 4, 50)
    assert mean.at(found.intervals[0]) == pytest.approx(exact, rel=0.02)


def test_intervals_cover_the_truth_95_times_in_100():
    truth = np.array([GROWTH.share(0.4), SPREAD.share(1.5), REPORTING.share(0.1)])
    mean, random, covered = 0.1 * outbreak(truth), np.random.default_rng(0), []
    for _ in range(100):
        data = counted(random.negative_binomial(8, 8 / (8 + mean)))
        likelihood = Likelihood([data], REPORTING, Range(0.05, 1e4, log=True))
        low, high = fitted(likelihood, outbreak, [0.4, 0.5, 0.6, 0.4]).intervals[:3].T
        covered.append((low < truth) & (truth < high))
    assert (np.sum(covered, axis=0) >= stats.binom.ppf(0.005, 100, 0.95)).all()
    assert np.sum(covered) < stats.binom.ppf(0.995, 300, 0.95)


def test_a_solvers_noise_hardly_moves_the_answer():
    random = np.random.default_rng(1)
    data = counted(random.poisson(0.1 * outbreak([0.3, 0.6])))
    likelihood = Likelihood([data], REPORTING, math.inf)

    def rough(x):
        return outbreak(x) * (1 + 2e-4 * random.standard_normal(len(TIMES)))

    smooth, noisy = (fitted(likelihood, predict, [0.8, 0.2, 0.3]) for predict in (outbreak, rough))
    widths = np.ptp(smooth.intervals, axis=1)[:, None]
    assert noisy.best.converged and (abs(noisy.intervals - smooth.intervals) < 0.05 * widths).all()


def test_a_product_is_reported_as_confounded():
    def product(x):
        return outbreak([x[0], 0.5]) * 100 ** x[1]

    data = counted(np.random.default_rng(2).poisson(0.02 * product([0.3, 0.5])))
    found = fitted(Likelihood([data], REPORTING, math.inf), product, [0.5, 0.5, 0.5])
    assert confounded(found, range(3)) == [[1, 2]]
    assert found.open_ends[1].all() and not found.open_ends[0].any()


def test_the_better_of_two_maxima_wins_and_the_other_is_kept():
    def predict(points):
        return [np.array([100 + 400 * (1 - math.cos(12 * x - 2.4)) + 10 * x]) for (x,) in points]

    surface = Surface(predict, Likelihood([counted([80])], 1.0, math.inf).loss, 1)
    found = estimate(surface, np.array([[0.7], [0.75], [0.25]]), True, lambda share: None)
    ends = [minimum.x[0] for minimum in found.distinct]
    assert ends == pytest.approx([0.2, 0.2 + math.pi / 6], abs=0.002)


def test_failed_runs_are_stepped_round():
    data = counted(np.random.default_rng(3).poisson(0.1 * outbreak([0.3, 0.6])))
    likelihood = Likelihood([data], REPORTING, math.inf)
    free = fitted(likelihood, outbreak, [0.1, 0.4, 0.5])
    fenced = fitted(likelihood, lambda x: None if x[0] > 0.4 else outbreak(x), [0.1, 0.4, 0.5])
    assert fenced.best.value == pytest.approx(free.best.value, abs=0.01)
