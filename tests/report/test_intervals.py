from random import Random
from statistics import fmean, stdev

import pytest
from scipy import stats

from experiments.report.intervals import estimate, estimate_cost, t_quantile


@pytest.mark.parametrize("degrees", [1, 2, 3, 4, 5, 19, 183, 200, 201, 40_000])
def test_the_t_quantile_is_scipys(degrees):
    assert t_quantile(degrees) == pytest.approx(stats.t.ppf(0.975, degrees), rel=1e-4)


def test_symmetric_values_get_students_interval():
    values = [1, 2, 3, 4, 5]
    assert estimate(values).interval == pytest.approx(stats.t.interval(0.95, 4, 3, stats.sem(values)))


def test_one_trial_has_no_interval_and_equal_trials_have_a_point():
    assert estimate([7]) == (1, 7, None)
    assert estimate([0.1] * 3) == (3, 0.1, (0.1, 0.1))


def test_a_cost_never_reaches_below_zero_but_a_difference_may():
    values = [0, 0, 0, 900]
    assert estimate_cost(values).interval[0] == 0 > estimate(values).interval[0]


def test_the_interval_leans_towards_the_tail():
    _, mean, (low, high) = estimate([1, 2, 2, 3, 3, 4, 50])
    assert high - mean > 1.3 * (mean - low)
    assert estimate([-1, -2, -2, -3, -3, -4, -50]).interval == pytest.approx((-high, -low))


def test_heavy_tails_are_covered_better_than_by_students_interval():
    random = Random(1)
    population = [random.lognormvariate(0, 1.2) for _ in range(5000)]
    truth, ours, plain = fmean(population), 0, 0
    for _ in range(1000):
        sample = random.choices(population, k=20)
        _, mean, (low, high) = estimate(sample)
        ours += low <= truth <= high
        plain += abs(mean - truth) <= t_quantile(19) * stdev(sample) / 20**0.5
    assert plain + 30 < ours < 980
