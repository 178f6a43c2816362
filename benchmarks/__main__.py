import argparse
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks import (
    churn,
    coverage,
    evaluation,
    invariance,
    lean,
    links,
    multipath,
    order,
    reconvergence,
    release,
    scale,
    speed,
    traffic,
)
from benchmarks.harness import Figure
from dnrp_common.errors import InputError, RunFailed
from dnrp_common.files import make_folder

BENCHMARKS: dict[str, Callable[[Path], Iterator[Figure]]] = {
    "experiment": speed.whole_experiment,
    "study": release.default_run,
    "simulated-study": release.simulated,
    "churn-hour": release.hour_of_churn,
    "start-up": release.start_up,
    "help": release.help_text,
    "idle-days": churn.idle_days,
    "jobs": reconvergence.ospf_side_by_side,
    "large": scale.two_thousand_routers,
    "churn": churn.simulated_hours,
    "punctuality": churn.punctuality,
    "idle": speed.idle,
    "many-steps": speed.many_steps,
    "data-plane": speed.unused_data_plane,
    "reconvergence": reconvergence.core_failures,
    "babeld": reconvergence.against_babel,
    "ospf": reconvergence.around_ospf,
    "bandwidth": links.one_megabit,
    "multipath": multipath.throughput,
    "multipath-mininet": multipath.on_mininet,
    "multipath-failures": multipath.failures,
    "traffic": traffic.against_release,
    "interests": traffic.memory_of_interests,
    "che": traffic.against_che,
    "caida": scale.caida,
    "scaling": scale.tenfold,
    "evaluation": evaluation.both_back_ends,
    "coverage": coverage.of_intervals,
    "order": order.of_messages,
    "invariance": invariance.of_verdicts,
    "lean": lean.against_targets,
    "ils-lean": lean.of_ils,
    "lean-elsewhere": lean.elsewhere,
}


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="scripts/benchmark.sh", epilog="example: sudo scripts/benchmark.sh scaling"
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(BENCHMARKS)} (default: all)")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the runs in this new folder")
    args = parser.parse_args()
    if unknown := set(args.names) - BENCHMARKS.keys():
        parser.error(f"unknown benchmark {min(unknown)}; choose from {', '.join(BENCHMARKS)}")
    if args.keep and args.keep.exists():
        parser.error(f"{args.keep} exists already")
    print(f"{os.cpu_count()} processors, load {os.getloadavg()[0]:.1f}", flush=True)
    missed = 0
    with tempfile.TemporaryDirectory(prefix="dnrp-benchmarks-") as scratch:
        for name in dict.fromkeys(args.names or BENCHMARKS):
            folder = (args.keep or Path(scratch)).resolve() / name
            make_folder(folder)
            try:
                for figure in BENCHMARKS[name](folder):
                    print(figure, flush=True)
                    missed += figure.met is False
            except (InputError, RunFailed) as error:
                print(f"FAILED  {name}: {error}", flush=True)
                missed += 1
    return 1 if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())
