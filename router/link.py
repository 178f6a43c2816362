"""What a link does to the frames that cross it."""

from typing import NamedTuple

from router.limits import MAX_MTU

MAX_FRAME_BYTES = MAX_MTU + 14  # with the Ethernet header
DEFAULT_QUEUE = 100
_SHORT_QUEUE = 64  # a window of 32 frames, and an acknowledgement for each of the neighbour's


class LinkProperties(NamedTuple):
    """In SI units, and the same in both directions. 0 turns each one off.

    The kernel or the simulator limits the rate. The receiving router applies the rest.
    """

    delay: float = 0.0  # seconds
    jitter: float = 0.0  # each frame's delay differs by up to this many seconds, either way
    loss: float = 0.0  # the share of frames that are lost
    bw: int = 0  # bits per second
    queue: int = 0  # frames that may wait for a link with a `bw`; 0 stands for DEFAULT_QUEUE
    duplicate: float = 0.0  # the share of frames that arrive twice
    reorder: float = 0.0  # the share of frames that arrive late

    @property
    def queue_length(self) -> int:
        """The frames that may wait. Without a rate limit none has to."""
        return (self.queue or DEFAULT_QUEUE) if self.bw else 0

    @property
    def frame_time(self) -> float:
        """The seconds that sending a full frame takes."""
        return 8 * MAX_FRAME_BYTES / self.bw if self.bw else 0.0

    @property
    def may_lose_frames(self) -> bool:
        """Whether routing frames can be lost even while nothing else uses the link."""
        return bool(self.loss or 0 < self.queue_length < _SHORT_QUEUE)
