"""Optional authentication: a counter and a truncated HMAC-SHA256 after each frame's body."""

import hmac

from router.codec import COUNTER, SIGNATURE_BYTES, Dropped, Frame
from router.layers import DIGEST_BYTES, SIGNED

REPLAY_WINDOW = 1024


class Signer:
    def __init__(self, key: bytes) -> None:
        self._key = key
        self._sent = 0
        self._highest = 0
        self._seen = 0  # bit i: counter `highest - i` has arrived

    def sign(self, data: bytes) -> bytes:
        self._sent += 1
        data += COUNTER.pack(self._sent)
        return data + self._digest(data)

    def verify(self, frame: Frame, data: bytes) -> int | None:
        """The frame's counter, if the frame was signed with this key."""
        digest_at = frame.body_end + COUNTER.size
        digest = data[digest_at : frame.body_end + SIGNATURE_BYTES]
        if not frame.flags & SIGNED or not hmac.compare_digest(digest, self._digest(data[:digest_at])):
            return None
        return int(COUNTER.unpack_from(data, frame.body_end)[0])

    def check_fresh(self, counter: int) -> None:
        age = self._highest - counter
        if age < 0:
            self._seen = (self._seen << min(-age, REPLAY_WINDOW) | 1) & ((1 << REPLAY_WINDOW) - 1)
            self._highest = counter
        elif age >= REPLAY_WINDOW or self._seen >> age & 1:
            raise Dropped("replayed")
        else:
            self._seen |= 1 << age

    def restart_window(self, counter: int) -> None:
        """The peer has a new epoch, perhaps from a restart. Older frames fail the epoch check instead."""
        self._highest, self._seen = counter, 1

    def _digest(self, data: bytes) -> bytes:
        return hmac.digest(self._key, data, "sha256")[:DIGEST_BYTES]
