"""The parts of the NLSR adapter that need no NLSR.

The samples are from three routers in a triangle, with the least timers, as r0 saw them. The capture is
of its link to r1. At 42 s r1 announced /new, at 45 s it withdrew it, and the link from r0 to r2 was down
from 115 s to 165 s. In the end r0's FIB was listed, and then its face to r1 was destroyed by hand.
"""

import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scapy.utils import RawPcapReader

from dnrp_common.errors import InputError
from emulation.routers.daemons.nlsr import config
from emulation.routers.daemons.nlsr.frames import NlsrFrames
from emulation.routers.daemons.nlsr.logs import LoggedState
from emulation.routers.decoding import Decoder, Role
from emulation.routers.protocols import load_protocol
from router.counts import Counts
from router.limits import RouterError
from router.ndn.packets import encode_name
from router.ndn.tlv import element
from router.protocol import Route

SAMPLES = Path(__file__).with_name("nlsr_samples")
FRAMES = [(at.sec * 10**9 + at.usec * 1000, data) for data, at in RawPcapReader(str(SAMPLES / "link.pcap"))]


def settings(spec="nlsr", prefixes=(), **more):
    neighbours = [config.Neighbour(7, "02:00:00:07:00:01", 25)]
    text = config.nlsr_config(3, neighbours, prefixes, load_protocol(spec).parameters, Path("/state"), **more)
    return [line.strip() for line in text.splitlines()]


def advertised(lines):
    start = lines.index("advertising") + 2
    return lines[start : lines.index("}", start)]


def test_timers_are_nlsrs_own_unless_given():
    assert {"hello-interval 60", "adj-lsa-build-interval 10", "routing-calc-interval 15"} < set(settings())
    assert {"lsa-refresh-time 1800", "router /%C1.Router/r3"} < set(settings())
    assert {"hello-interval 30", "routing-calc-interval 0"} < set(settings("nlsr:hello=30:route_delay=0"))


@pytest.mark.parametrize(
    "given", ["hello=29", "hello=91", "hello=30.5", "lsa_delay=4", "route_delay=16", "refresh=239"]
)
def test_a_timer_that_nlsr_would_refuse_is_refused(given):
    with pytest.raises(RouterError, match=given.partition("=")[0]):
        load_protocol(f"nlsr:{given}")


def test_a_neighbour_is_named_by_number_with_its_face_and_cost():
    lines = settings()
    start = lines.index("neighbor") + 2
    assert lines[start : start + 3] == [
        "name /ndn/site/%C1.Router/r7",
        "face-uri ether://[02:00:00:07:00:01]",
        "link-cost 25",
    ]


def test_a_prefix_stays_one_word():
    prefixes = ['/a b/};"{\\#é']
    assert advertised(settings(prefixes=prefixes)) == ["/a%20b/%7D%3B%22%7B%5C%23%C3%A9 0"]
    assert advertised(settings(prefixes=["/a"], has_prefix_costs=False)) == ["prefix /a"]


@given(st.text(min_size=1, max_size=12))
def test_no_text_can_add_a_setting(text):
    try:
        (line,) = advertised(settings(prefixes=[f"/{text}"]))
    except (InputError, RouterError):
        return
    assert re.fullmatch(r"/[\w%/=.~-]+ 0", line, re.ASCII)


@pytest.mark.parametrize("prefix", ["/", "/ndn/site", "/localhost/x", "/localhop", "/a" * 33, "/a/1=b"])
def test_a_prefix_that_nlsr_cannot_route_is_refused(prefix):
    with pytest.raises(InputError, match="nlsr cannot route"):
        config.check_prefix(prefix)


def test_a_prefix_within_another_is_refused():
    config.check_prefixes({"/a/b", "/a/bc", "/b"})
    with pytest.raises(InputError, match="both /a and /a/b/c"):
        config.check_prefixes({"/a/b/c", "/a"})


def test_a_prefix_may_begin_like_one_of_nlsrs_own():
    assert advertised(settings(prefixes=["/ndn/sites", "/ndn"])) == ["/ndn/sites 0", "/ndn 0"]


@pytest.fixture
def state():
    state = LoggedState()
    for number, peer in ((1, "b"), (2, "c")):
        state.peers[config.face_uri(f"02:00:00:00:0{number}:00")] = peer
        state.peers[config.router_name(number)] = peer
    return state


def lines_of(name):
    return (SAMPLES / name).read_text().splitlines()


def as_release_24_07(line):
    return re.sub(r"(\w+-nexthop\(.*\)) -> ", r"fib/\1: ", line)


@pytest.mark.parametrize("spelled", [str, as_release_24_07])
def test_the_log_gives_each_route_with_its_time(state, spelled):
    changes = [change for line in lines_of("nfd.log") for change in state.read(spelled(line))]
    assert {prefix for _, prefix, _ in changes} == {"/content/1", "/content/2", "/new", "/z"}
    assert [(time, route) for time, prefix, route in changes if prefix == "/content/2"] == [
        (1798141176.803992, Route(2, "", ("b",))),
        (1798141176.830195, Route(1, "", ("c", "b"))),
        (1798141297.577088, Route(2, "", ("b",))),
        (1798141354.536894, Route(1, "", ("c", "b"))),
        (1798141496.679417, Route(1, "", ("c",))),  # the face is gone
    ]
    assert [route for _, prefix, route in changes if prefix == "/new"][-1] is None
    assert {"/localhost/nfd/rib", "/localhost/nlsr"} == state.services


def test_the_log_adds_up_to_what_nfdc_lists(state):
    lines = [line for line in lines_of("nfd.log") if "Removed face id=258" not in line]
    routes = {prefix: route for line in lines for _, prefix, route in state.read(line)}
    assert routes.pop("/new") is None
    assert state.listed_routes((SAMPLES / "fib.txt").read_text()) == routes
    assert {hop for hop in state.hops() if hop[0] == "/z"} == {("/z", 258, 1), ("/z", 259, 2)}


def test_a_name_is_spelled_as_the_testbed_spells_it(state):
    state.read(
        "1.0  INFO: [nfd.FaceTable] Added face id=300 remote=ether://[02:00:00:00:01:00] local=dev://e"
    )
    assert state.read("2.5 TRACE: [nfd.FibManager] add-nexthop(/a%2Cb/v=3,300,4) -> OK") == [
        (2.5, "/a%2Cb/54=%03", Route(4, "", ("b",)))
    ]
    assert not state.read("3.0 DEBUG: [nfd.FibManager] add-nexthop(/a,301,4) -> FAIL unknown-faceid")


def test_the_log_says_when_a_neighbour_came_and_went(state):
    seen = {}
    for line in lines_of("nlsr.log"):
        state.read(line)
        seen[state.neighbours_changed_at] = set(state.neighbours)
    assert seen == {1798141171.479851: {"c"}, 1798141292.55462: set(), 1798141349.437512: {"c"}}


def seconds_of(role):
    classifier = NlsrFrames()
    roles = [(time, classifier.classify(0, time, data)) for time, data in FRAMES]
    return {(time - FRAMES[0][0]) // 10**9 for time, found in roles if found is role}


def test_only_events_cause_messages():
    assert seconds_of(Role.MESSAGE) == {0, 5, 42, 45, 126, 183, 184}
    repeats, refreshes = {35, 75, 105, 106, 156, 213, 214, 243, 244, 285}, {248, 255, 295}
    assert seconds_of(Role.PERIODIC) == repeats | refreshes


def test_a_sync_interest_is_periodic_only_after_half_a_minute_without_it():
    classifier, (_, interest) = NlsrFrames(), FRAMES[4]
    times = [0, 10, 20, 31, 61, 61.01, 62.3]  # the last but one is the copy on a second port
    roles = [classifier.classify(0, int(time * 1e9), interest) for time in times]
    assert roles == [Role.MESSAGE] * 4 + [Role.PERIODIC] * 2 + [Role.MESSAGE]


def test_every_frame_counts_once_and_a_packet_in_fragments_is_one_message():
    decoder, counts = Decoder([NlsrFrames()]), Counts()
    for time, data in FRAMES:
        decoder.count_foreign(counts, decoder.decode(0, data, time)[0], data)
    hellos = [data for _, data in FRAMES if b"INFO" in data]
    assert (counts.hellos, counts.hello_bytes) == (len(hellos), sum(map(len, hellos)))
    assert counts.all_frames == len(FRAMES)
    assert counts.bytes + counts.routine_bytes + counts.hello_bytes == sum(len(data) for _, data in FRAMES)
    # r1's LSA of names takes two frames. It was fetched three times, and refreshed once.
    assert (counts.frames - counts.messages, counts.routine_frames - counts.routine_messages) == (3, 1)


def test_an_applications_packet_is_not_nlsrs():
    interest = element(5, element(7, encode_name("/content/1/nlsr/INFO")))
    assert NlsrFrames().classify(0, 0, FRAMES[0][1][:14] + interest) is None


@given(st.sampled_from(FRAMES), st.integers(0, 200), st.binary(max_size=4), st.booleans())
def test_a_damaged_frame_raises_nothing(frame, at, junk, cut):
    time, data = frame
    damaged = data[:at] + junk + (b"" if cut else data[at + len(junk) :])
    assert NlsrFrames().classify(0, time, damaged) in (Role.HELLO, Role.MESSAGE, None)
    assert NlsrFrames().ends_packet(damaged) in (True, False)
