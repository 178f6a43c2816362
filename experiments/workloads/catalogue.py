"""The built-in experiments, by name."""

from experiments.workloads import chaos, churn, paper
from experiments.workloads.delivery import workload as delivery

EXPERIMENTS = {
    each.name: each for each in (*paper.WORKLOADS, churn.WORKLOAD, chaos.WORKLOAD, delivery.WORKLOAD)
}
