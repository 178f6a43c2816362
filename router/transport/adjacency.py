"""One end of a link: the handshake, epochs, and finding out that the neighbour is gone.

Each end has an epoch number, raised whenever it resets. A frame carries both numbers and counts only
if it echoes the receiver's, so nothing old or replayed can change any state.

    A -> B  HELLO ASK    (a, ?)   B changes nothing, and offers its number
    B -> A  HELLO OFFER  (b, a)   A leaves any older epoch and adopts b
    A -> B  HELLO ASK    (a, b)   B leaves any older epoch, adopts a and is up
    B -> A  HELLO        (b, a)   A is up

So by the time one end is up in a new epoch, the other has already seen the old one go down.

Each HELLO also gives its sender's MTU, and both ends cut their frames to the smaller one.
"""

from collections.abc import Callable
from math import floor, inf
from typing import NamedTuple, Protocol

from router import codec
from router.codec import Dropped, Frame
from router.layers import ACK, ASK, DATA, HELLO, OFFER, ROUTINE, SIGNED
from router.limits import MAX_MTU, MIN_MTU
from router.link import LinkProperties
from router.numbering import BadNumber
from router.records import Record
from router.settings import PortSettings, Settings
from router.transport.channel import MAX_BACKOFF, WINDOW, Overflow, Receiver, Segment, Sender
from router.transport.diagnosis import Diagnosis
from router.transport.signing import Signer

_SUSPECT_AFTER_HELLOS = 1.5
_PROBES_IN_HOLD = 32  # enough that heavy random loss does not pass for a failure


class Listener(Protocol):
    def may_adopt(self, port: int, neighbour: str) -> bool: ...
    def on_up(self, port: int, neighbour: str) -> None: ...
    def on_down(self, port: int, neighbour: str, reason: str) -> None: ...
    def on_message(self, neighbour: str, message: list[Record], routine: bool) -> None: ...
    def on_mtu(self, port: int, own: int, theirs: int) -> None: ...
    def log(self, line: str) -> None: ...


class Outgoing(NamedTuple):
    port: int
    data: bytes
    type: int
    segment: Segment | None
    flags: int

    @property
    def routine(self) -> bool:
        return bool(self.flags & ROUTINE)


class Adjacency:
    def __init__(
        self,
        port: int,
        link: PortSettings,
        settings: Settings,
        epoch: int,
        phase: float,
        listener: Listener,
        version: int,
    ) -> None:
        self.port = port
        self.cost = link.cost
        self.carrier = False
        self.up = False
        self.neighbour = ""
        self.epochs = (epoch, 0)  # mine, and theirs once adopted
        self.frames_sent = 0
        # When the carrier last changed: the epoch that began, and the frames sent until then.
        self.carrier_epoch, self.sent_before_carrier = epoch, 0
        self.mac = bytes.fromhex(link.mac.replace(":", ""))
        self.mtu = link.mtu  # the smaller of the two ends'
        self._own_mtu, self._their_mtu = link.mtu, MAX_MTU
        self._listener = listener
        self._diagnosis = Diagnosis(link.interface, listener.log)
        self._version = version
        self._name = settings.name.encode()
        self._ethernet = codec.ethernet_header(self.mac)
        self._signer = Signer(settings.key) if settings.key else None
        self._overhead = codec.HEADER_BYTES + (codec.SIGNATURE_BYTES if settings.key else 0)
        self._link, self._settings = link.link, settings
        self._hello, self._phase = settings.hello, phase
        self._offer_to: int | None = None
        self._own_hello: tuple[object, Outgoing] | None = None
        self._forget_epoch()
        self.set_timer_factor(settings.timer_factor)

    def _forget_epoch(self) -> None:
        self.sender = Sender(self.mtu - self._overhead, self._version)
        self._receiver = Receiver()
        self._heard_at = self._hello_at = self._ask_at = self._give_up_at = inf
        self._asks = 0
        self._last_hello = b""  # the last frame heard, if it was a HELLO that asked for nothing
        self._owes_answer = self._owes_ack = False
        self._ack_flags = 0  # ROUTINE, if all that is to be acknowledged was

    def set_link(self, link: LinkProperties, settings: Settings, timer_factor: int) -> None:
        self._link, self._settings = link, settings
        self.set_timer_factor(timer_factor)

    def set_timer_factor(self, timer_factor: int) -> None:
        """Allow the neighbour this many times as long as usual, for everything."""
        link, settings = self._link, self._settings
        travel = link.delay + link.jitter
        # This is the latency of the last frame of a burst.
        latency = travel + min(link.queue_length + 1, WINDOW) * link.frame_time
        self._timeout = settings.retransmit * (1 if link.may_lose_frames else timer_factor) + 3 * latency
        self._ack_timeout = settings.ack_timeout * timer_factor + 12 * latency
        self._hold = settings.hold * timer_factor + 2 * (travel + link.frame_time) if settings.hello else inf
        self._suspect_after = _SUSPECT_AFTER_HELLOS * settings.hello * timer_factor or inf
        if self.up:
            self._ask_at = min(self._ask_at, self._heard_at + self._suspect_after)

    @property
    def probing(self) -> bool:
        """Whether a requested probe is still unanswered."""
        return self._give_up_at < inf

    def set_carrier(self, carrier: bool, now: float) -> None:
        if carrier != self.carrier:
            self.carrier = carrier
            self.reset("no carrier", now)
            self.carrier_epoch, self.sent_before_carrier = self.epochs[0], self.frames_sent

    def set_interface(self, carrier: bool, mac: bytes, mtu: int, now: float) -> None:
        """Follow what the kernel says of this end. Below the least MTU, the link is out of use."""
        if not self.carrier:  # a capture tells senders apart by address, so an epoch keeps one
            self.mac, self._ethernet = mac, codec.ethernet_header(mac)
        self.set_carrier(carrier and mtu >= MIN_MTU, now)
        if (mtu := min(mtu, MAX_MTU)) != self._own_mtu:
            self._agree_on_mtu(mtu, self._their_mtu, now)
            self.probe(now)  # its ASK tells the neighbour, even where HELLOs are off

    def _agree_on_mtu(self, own: int, theirs: int, now: float) -> None:
        self._own_mtu, self._their_mtu = own, theirs
        self.mtu = max(min(own, theirs), MIN_MTU)
        self._listener.on_mtu(self.port, own, theirs)
        try:
            self.sender.resize(self.mtu - self._overhead)
        except Overflow as error:
            self.reset(str(error), now)

    def reset(self, reason: str, now: float) -> None:
        self._leave(reason, now)
        self.epochs = (self.epochs[0] + 1, 0)

    def _leave(self, reason: str, now: float) -> None:
        if self.up:
            self.up = False
            self._listener.on_down(self.port, self.neighbour, reason)
        self._forget_epoch()
        self._ask_at = now

    def probe(self, now: float) -> None:
        """Demand a sign of life; without one the neighbour goes down."""
        if self.up and not self.probing:
            self._ask_at, self._give_up_at = now, now + self._ack_timeout

    def send(self, message: list[Record], now: float, routine: bool = False) -> None:
        try:
            self.sender.queue(message, now, routine)
        except Overflow as error:
            self.reset(str(error), now)

    def hear_again(self, data: bytes, now: float) -> bool:
        """Take in the frame if it only repeats the last HELLO. That puts timers off, and changes nothing else."""
        if not data or data != self._last_hello or self.sender.in_flight:
            return False
        self._note_life(now)
        return True

    @property
    def is_idle(self) -> bool:
        """Whether each HELLO interval will be like the last, for as long as the neighbour's HELLOs come."""
        is_greeting = self.up and bool(self._last_hello) and not (self.sender.backlog or self.probing)
        return is_greeting or not self.carrier

    def skip_hellos(self, intervals: int, later: Callable[[float], float]) -> Outgoing:
        """Take the state that this many idle intervals would leave, and return the HELLO sent in each of them."""
        self._note_life(later(self._heard_at))
        self._hello_at = self._next_hello(self._hello_at + (intervals - 1) * self._hello)
        self.frames_sent += intervals
        return self._plain_hello()

    def _note_life(self, now: float) -> None:
        self._heard_at, self._give_up_at, self._ask_at = now, inf, now + self._suspect_after

    def receive(self, data: bytes, now: float) -> None:
        if self.hear_again(data, now):
            return
        self._last_hello = b""
        frame = codec.decode(data)
        counter = self._authenticate(frame, data, now)
        mine, theirs = self.epochs
        if not self.carrier or not frame.sender_epoch:
            raise Dropped("stale")
        if self._signer and frame.sender_epoch == theirs:
            self._signer.check_fresh(counter)
        if frame.type == HELLO:
            self._diagnose(frame, now)
        if frame.receiver_epoch != mine:
            self._answer_stranger(frame, now)
            return
        if frame.sender_epoch != theirs:
            self._adopt(frame, counter, now)
        if frame.type == HELLO:
            if (mtu := frame.seq or MAX_MTU) != self._their_mtu:
                self._agree_on_mtu(self._own_mtu, mtu, now)
            if frame.flags & OFFER or self.epochs[0] != mine:  # a smaller MTU can end the epoch
                return
        self._accept(frame, now)
        if frame.type == HELLO and not frame.flags:
            self._last_hello = data

    def _authenticate(self, frame: Frame, data: bytes, now: float) -> int:
        """The counter of a frame that has this router's version and key; 0 where nothing is signed."""
        if frame.version != self._version:
            if frame.type == HELLO:
                protocol = self._settings.protocol
                self._diagnosis.other_version(frame.router, frame.version, protocol, self._version, now)
            raise Dropped("unknown_version")
        if not self._signer and not frame.flags & SIGNED:
            return 0
        counter = self._signer.verify(frame, data) if self._signer else None
        if counter is None:
            if frame.type == HELLO:
                self._diagnosis.other_key(frame.router, now)
            raise Dropped("bad_signature")
        return counter

    def _diagnose(self, hello: Frame, now: float) -> None:
        self._diagnosis.heard(hello.router, hello.sender_epoch, now)
        if hello.router == self._settings.name:
            self._diagnosis.own_name(hello.router, now)
        elif not self._listener.may_adopt(self.port, hello.router):
            self._diagnosis.name_in_use(hello.router, now)

    def _answer_stranger(self, frame: Frame, now: float) -> None:
        if frame.type != HELLO or not frame.flags & ASK or frame.sender_epoch == self.epochs[1]:
            raise Dropped("stale")
        self._offer_to = frame.sender_epoch
        self.probe(now)  # the neighbour may have reset, and the offer may never reach it

    def _adopt(self, frame: Frame, counter: int, now: float) -> None:
        if frame.type != HELLO or frame.sender_epoch < self.epochs[1]:
            raise Dropped("stale")
        if frame.ack and not frame.flags & OFFER:  # nothing was sent in an epoch that has yet to begin
            raise Dropped("malformed")
        if not self._listener.may_adopt(self.port, frame.router):
            raise Dropped("duplicate_name")
        self._leave("it started a new epoch", now)
        self.neighbour, self.epochs = frame.router, (self.epochs[0], frame.sender_epoch)
        if self._signer:
            self._signer.restart_window(counter)

    def _accept(self, frame: Frame, now: float) -> None:
        self.sender.acknowledge(frame.ack, frame.sack, now)
        asks = frame.type == HELLO and frame.flags & ASK
        # An ASK says that the neighbour hears nothing, so it must not keep a one-way link alive.
        is_sign_of_life = not (asks and self.up)
        if not self.up:
            if not self._listener.may_adopt(self.port, self.neighbour):
                raise Dropped("duplicate_name")
            self.up = True
            self._hello_at = self._next_hello(now)
            self._listener.on_up(self.port, self.neighbour)
        if is_sign_of_life:
            self._note_life(now)
        if asks:
            self._owes_answer = True
        elif frame.type == DATA:
            self._ack_flags = frame.flags & (self._ack_flags if self._owes_ack else ROUTINE)
            self._owes_ack = True
            try:
                messages = self._receiver.accept(frame)
            except Overflow as error:
                self.reset(str(error), now)
                return
            except BadNumber as error:
                self.reset(str(error), now)
                raise Dropped("bad_number") from None
            routine = self._receiver.routine
            for message in messages:
                self._listener.on_message(self.neighbour, message, routine)

    def expire(self, now: float) -> bool:
        """Whether the neighbour has just been given up on."""
        if now >= self._heard_at + self._hold:
            self.reset("silent for the hold time", now)
        elif now >= self._give_up_at:
            self.reset("no answer to a probe", now)
        elif self.sender.in_flight and now >= self.sender.progress_at + self._ack_timeout:
            self.reset("retransmissions exhausted" + self._mtu_hint(), now)
        else:
            return False
        return True

    def _mtu_hint(self) -> str:
        """An older router does not give its MTU, and a switch on the way cannot."""
        size = len(next(iter(self.sender.in_flight.values())).piece.body) + self._overhead
        if size <= MIN_MTU or self._heard_at <= self.sender.progress_at:
            return ""
        return f"; it is heard, but a frame of {size} bytes does not reach it: is its MTU smaller?"

    def frames(self, now: float) -> list[Outgoing]:
        if not self.carrier:
            return []
        out = []
        if self._offer_to is not None:
            out.append(self._frame(HELLO, OFFER, (self.epochs[0], self._offer_to), self._name))
            self._offer_to = None
        if now >= self._ask_at:
            backoff = min(self._timeout * min(1 << min(self._asks, 8), MAX_BACKOFF), max(self._hello, 1))
            self._ask_at = now + (min(self._timeout, self._hold / _PROBES_IN_HOLD) if self.up else backoff)
            self._asks += 1
            out.append(self._frame(HELLO, ASK, self.epochs, self._name))
        if self._owes_answer or now >= self._hello_at:
            out.append(self._plain_hello())
            self._owes_answer = False
            if now >= self._hello_at:
                self._hello_at = self._next_hello(now)
        segments = self.sender.due(now, self._timeout)
        for each in segments:
            out.append(self._frame(DATA, each.piece.flags, self.epochs, each.piece.body, each))
        if self._owes_ack and not segments:
            out.append(self._frame(ACK, self._ack_flags, self.epochs, b""))
        self._owes_ack = False
        return out

    def next_timer(self) -> float:
        if not self.carrier:
            return inf
        timer = min(self._ask_at, self._hello_at, self._give_up_at, self._heard_at + self._hold)
        if self.sender.in_flight:
            retransmit_at = min([segment.due for segment in self.sender.in_flight.values()])
            return min(timer, retransmit_at, self.sender.progress_at + self._ack_timeout)
        return timer

    def _next_hello(self, now: float) -> float:
        """All of a router's HELLOs leave together, so it wakes once for them."""
        if not self._hello:
            return inf
        return (floor(now / self._hello - self._phase + 1e-6) + 1 + self._phase) * self._hello

    def _plain_hello(self) -> Outgoing:
        """It is made anew only if its content has changed. A signature makes each frame different."""
        content = self.epochs, self._receiver.acknowledged, self._own_mtu, self._ethernet
        if self._own_hello and self._own_hello[0] == content and not self._signer:
            return self._own_hello[1]
        hello = self._frame(HELLO, 0, self.epochs, self._name)
        self._own_hello = content, hello
        return hello

    def _frame(
        self, kind: int, flags: int, epochs: tuple[int, int], body: bytes, segment: Segment | None = None
    ) -> Outgoing:
        seq = segment.seq if segment else 0
        if kind == HELLO and self._own_mtu < MAX_MTU:
            seq = self._own_mtu  # a HELLO has no number, so the field is free; 0 stands for MAX_MTU
        flags |= SIGNED if self._signer else 0
        acknowledged = self._receiver.acknowledged
        data = self._ethernet + codec.encode(kind, flags, epochs, seq, acknowledged, body, self._version)
        data = self._signer.sign(data) if self._signer else data
        return Outgoing(self.port, data, kind, segment, flags)
