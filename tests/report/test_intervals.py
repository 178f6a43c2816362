from random import Random
from statistics import fmean

import pytest
from scipy import stats

from experiments.analysis.samples import Design, estimate, independent_difference


def of(values, share=0.0):
    return estimate({(1, event): value for event, value in enumerate(values)}, Design(share))


def width(found):
    low, high = found.interval()
    return high - low


def test_symmetric_values_get_students_interval():
    values = [1, 2, 3, 4, 5]
    assert of(values).interval() == pytest.approx(stats.t.interval(0.95, 4, 3, stats.sem(values)))
    assert of(values).interval(0.99) == pytest.approx(stats.t.interval(0.99, 4, 3, stats.sem(values)))


def test_two_trials_have_no_interval_and_equal_trials_have_a_point():
    assert of([7]).interval() is of([7, 9]).interval() is None
    assert of([0.1] * 3).interval() == (0.1, 0.1)


def test_the_interval_narrows_to_nothing_as_the_sample_nears_a_census():
    values = [1, 2, 3, 4, 50]
    assert width(of(values, share=0.75)) == pytest.approx(width(of(values)) / 2)
    assert of(values, share=1).interval() == (12, 12) and of([7], share=1).interval() == (7, 7)


def test_a_census_in_each_placement_gets_students_interval_across_placements():
    cells = {(placement, link): placement + 100 * link for placement in range(5) for link in range(3)}
    expected = stats.t.interval(0.95, 4, 102, stats.sem(range(5)))
    assert estimate(cells, Design(1, True)).interval() == pytest.approx(expected)
    assert estimate({at: v for at, v in cells.items() if at[0] < 2}, Design(1, True)).interval() is None


def test_more_placements_do_not_make_up_for_the_same_few_links():
    cells = {(placement, link): link for placement in range(50) for link in range(5)}
    assert estimate(cells, Design(0, True)).interval() == pytest.approx(of(range(5)).interval())


def test_a_cost_never_reaches_below_zero_but_a_difference_may():
    found = of([0, 0, 0, 900])
    assert found.cost_interval()[0] == 0 > found.interval()[0]


def test_the_interval_leans_towards_the_tail():
    found = of([1, 2, 2, 3, 3, 4, 50])
    low, high = found.interval()
    assert high - found.mean > 1.3 * (found.mean - low)
    assert of([-1, -2, -2, -3, -3, -4, -50]).interval() == pytest.approx((-high, -low))


def test_unpaired_samples_get_welchs_interval():
    first, second = [1, 2, 3, 4, 5], [10, 20, 30, 40]
    expected = stats.ttest_ind(first, second, equal_var=False).confidence_interval()
    assert independent_difference(of(first), of(second)).interval() == pytest.approx(tuple(expected))


def test_a_skewed_sample_gets_the_interval_of_the_manual():
    """The mean is 4 and its error 3. The skewness is 2, so the upper end moves out by 3 * 2 * (2t² + 1) / 12."""
    values, t = [1, 1, 1, 13], 3.182446
    assert (stats.sem(values), stats.skew(values, bias=False)) == pytest.approx((3, 2))
    assert of(values).interval() == pytest.approx((4 - 3 * t, 4 + 3 * t + (2 * t**2 + 1) / 2))
    assert of(values).interval() == pytest.approx((-5.5473, 24.1753), abs=1e-4)


def test_a_tail_in_the_second_sample_lengthens_the_lower_end_of_a_difference():
    steady, skewed = of([10, 10, 10]), of([1, 1, 1, 13])
    assert independent_difference(steady, skewed).interval() == pytest.approx((-14.1753, 15.5473), abs=1e-4)
    assert independent_difference(skewed, steady).interval() == pytest.approx((-15.5473, 14.1753), abs=1e-4)


def test_two_tails_add_by_the_cubes_of_their_errors():
    """Errors of 3 and 4 make one of 5. Each mean has a skewness of 1, one of them negated."""
    error = independent_difference(of([1, 1, 1, 13]), of([0, 0, 0, 16])).error
    assert error == pytest.approx((25, 625 / (81 / 3 + 256 / 3), (27 - 64) / 125))


@pytest.mark.parametrize(
    ("design", "variance", "degrees"),
    [
        (Design(0.25, True), 4 / 3 + 0.75 * 3, (43 / 12) ** 2 / ((4 / 3) ** 2 / 2 + 2.25**2 / 2)),
        (Design(0.25, True, same_events=False), 4 / 3, 2),
        (Design(1, True), 4 / 3, 2),
    ],
)
def test_placements_and_events_each_add_their_error(design, variance, degrees):
    """The placements' means are 3, 5 and 7, with variance 4. The events' are 2, 5 and 8, with variance 9."""
    table = [[1, 2, 6], [1, 6, 8], [4, 7, 10]]
    found = estimate({(p, e): table[p][e] for p in range(3) for e in range(3)}, design)
    assert (found.mean, *found.error) == pytest.approx((5, variance, degrees, 0))


LINKS, CORE, CUTTING = 120, 45, 15


def placement(random, weights):
    """Like DNRP's messages on an ISP's graph: uneven core links, and leaves that cost nothing or very much."""
    costs = [weight * random.lognormvariate(-0.125, 0.5) for weight in weights] + [0.0] * (LINKS - CORE)
    for leaf in random.sample(range(CORE, LINKS), CUTTING):
        costs[leaf] = random.uniform(1000, 2600)
    return costs


@pytest.mark.parametrize(
    ("placements", "trials", "links"),
    [(1, 20, LINKS), (1, 100, LINKS), (5, 20, LINKS), (5, LINKS, LINKS), (5, 60, CORE)],
)
def test_about_95_in_100_intervals_hold_the_true_mean(placements, trials, links):
    """The last case counts core links only, whose number differs from draw to draw."""
    random, draws, held = Random(1), 500, 0
    weights = [random.expovariate(1 / 170) for _ in range(CORE)]
    overall = (sum(weights) + CUTTING * 1800 * (links > CORE)) / links
    for _ in range(draws):
        costs = [placement(random, weights) for _ in range(placements)]
        drawn = [link for link in random.sample(range(LINKS), trials) if link < links]
        cells = {(at, link): each[link] for at, each in enumerate(costs) for link in drawn}
        low, high = estimate(cells, Design(trials / LINKS, placements > 1)).interval()
        held += low <= (overall if placements > 1 else fmean(costs[0][:links])) <= high
    assert 0.925 <= held / draws <= 0.985
