import pytest

from experiments.planning.grid import plan_run
from experiments.workloads.catalogue import find_experiment


def planned(experiment, routers, **given):
    plan = plan_run(find_experiment(experiment), [], {"topology": f"ring:{routers}", "prefixes": 1, **given})
    return plan.parameters["trials"], plan.jobs[0].scenario.steps


@pytest.mark.parametrize("experiment", ["link-failure", "link-recovery"])
@pytest.mark.parametrize(("links", "trials", "tried"), [(5, "all", 5), (200, "all", 200), (201, 200, 200)])
def test_every_link_is_tried_once_up_to_200(experiment, links, trials, tried):
    recorded, steps = planned(experiment, links)
    assert len(steps) == len({step.events for step in steps}) == 2 * tried
    assert (recorded, steps) == planned(experiment, links, trials=trials)


@pytest.mark.parametrize("experiment", ["paper", "prefix-add", "prefix-delete"])
def test_other_experiments_take_20_trials(experiment):
    assert planned(experiment, 5)[0] == 20
