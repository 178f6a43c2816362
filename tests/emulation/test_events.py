import pytest
from hypothesis import given
from hypothesis import strategies as st

import topologies
from dnrp_common.errors import InputError
from emulation.model.events import (
    Announce,
    CostChange,
    LinkChange,
    RouterChange,
    Wait,
    format_step,
    parse_step,
)
from emulation.model.world import World
from router.dnrp.protocol import Dnrp
from router.ils.protocol import Ils


def test_a_step_of_several_events():
    assert parse_step(
        """link "New York" O'Hare down;cost 'a;b' c 7 ; cost a c 7 2; announce a ndn:/vidéo/ all; wait .5"""
    ) == (
        LinkChange("New York", "O'Hare", "down"),
        CostChange("a;b", "c", 7),
        CostChange("a", "c", (7, 2)),
        Announce("a", "/vid%C3%A9o", True),
        Wait(0.5),
    )


@given(st.text(st.characters(exclude_categories=["Cc", "Cs"]), min_size=1))
def test_any_name_survives_being_written_and_read(name):
    step = (LinkChange(name, name, "up"), RouterChange("crash", name), Wait(1e-05))
    assert parse_step(format_step(step)) == step


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lnik n0 n1 down", "did you mean link"),
        ("link n0 n1 sideways", "expected 'link A B down"),
        ("link n0 n2 down", "no link between n0 and n2"),
        ("link n0 N1 down", "unknown router 'N1'; did you mean n1"),
        ("cost n0 n1 0", "from 1 to"),
        ("cost n0 n1 1.5", "whole number"),
        ("announce n0 video", "must start with '/'"),
        ("withdraw n1 /p", "n1 does not announce /p"),
        ('crash "n0', "never closed"),
        ("crash n0; announce n0 /q", "restart it first"),
        ("crash n0; crash n0", "restart it first"),
        ("thaw n0", "not frozen"),
        ("wait nan", "0 to 3600"),
        (" ; ", "no event"),
    ],
)
def test_a_bad_step_is_refused_and_changes_nothing(text, cause):
    world = World(topologies.load("line:3").graph, {"/p": ["n0"]}, Dnrp)
    with pytest.raises(InputError, match=cause):
        world.check(parse_step(text))
    assert (world.anchors, world.crashed) == ({"/p": {"n0": False}}, set())


def test_a_protocol_without_trees_refuses_all():
    with pytest.raises(InputError, match="ils builds no tree"):
        World(topologies.load("line:3").graph, {}, Ils).check(parse_step("announce n0 /p all"))
