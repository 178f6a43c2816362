"""Plays the scenario's steps, and adds each episode's flows to delivery.csv as it ends."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing

from emulation.model.events import format_step, quote
from emulation.record.stream import CAPTURE_FILE, Stream
from emulation.traffic.flows import Fate
from experiments.running.runner import Recording
from experiments.storage.delivery import DELIVERY_FILE, FlowRow
from experiments.storage.tables import append_rows, write_table
from experiments.workloads.delivery.measure import EpisodeTimes, measure_flow
from experiments.workloads.delivery.paths import journeys_of, read_journeys
from experiments.workloads.delivery.plan import Episode


def drive(episodes: Sequence[Episode], recording: Recording) -> None:
    folder = recording.network.folder
    write_table(folder / DELIVERY_FILE, FlowRow, [], dict(recording.job.varied))
    fates: defaultdict[int, list[Fate]] = defaultdict(list)  # by the number of their flow
    recording.network.traffic.listeners.append(lambda flow, _, more: fates[flow.number].extend(more))
    with closing(Stream(folder / CAPTURE_FILE)) as capture:
        for episode in episodes:
            append_rows(folder / DELIVERY_FILE, _play(episode, recording, capture, fates))
            fates.clear()


def _play(
    episode: Episode, recording: Recording, capture: Stream, fates: Mapping[int, list[Fate]]
) -> list[FlowRow]:
    network, job = recording.network, recording.job
    ends = []
    for step in episode.steps:
        if recording.problems:
            return []
        ends.append((recording.step(step), network.wires.now()))
    if not episode.flows:
        return []
    change, settled_at = ends[1]
    journeys, rows = read_journeys(capture), []
    for flow, log in zip(episode.flows, network.traffic.flows[-len(episode.flows) :], strict=True):
        window = EpisodeTimes(change.started_at, settled_at, log.stopped_at, 1 / episode.rate)
        rows.append(
            FlowRow(
                **job.columns,
                trial=episode.step.trial,
                step=change.step,
                change=episode.change,
                event=format_step(episode.step.events[:1]),
                flow=f"from {quote(flow.consumer)} to {flow.prefix}",
                **measure_flow(
                    network.world.graph, episode, flow, fates[log.number], journeys_of(log, journeys), window
                ),
            )
        )
    return rows
