import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ndn.encoding import Component, Name

from router.limits import RouterError
from router.names import canonical_prefix, check_router_name, to_components, to_uri


@pytest.mark.parametrize(
    ("text", "canonical"),
    [
        ("/", "/"),
        ("/video/hd", "/video/hd"),
        ("ndn:/vidéo/", "/vid%C3%A9o"),
        ("/a b", "/a%20b"),
        ("/%41%2f", "/A%2F"),
        ("/8=plain", "/plain"),
        ("/seg=256", "/50=%01%00"),
        ("/.hidden/...", "/.hidden/..."),
    ],
)
def test_each_name_has_one_spelling(text, canonical):
    assert canonical_prefix(text) == canonical_prefix(canonical) == canonical


@pytest.mark.parametrize(
    "text",
    ["", "video", "//", "/a//b", "/.", "/..", "/%", "/%4g", "/a\n", "/\ud800", "/a=b", "/0=a", "/65536=a"],
)
def test_bad_prefixes_are_refused(text):
    with pytest.raises(RouterError, match="prefix"):
        canonical_prefix(text)


@pytest.mark.parametrize("text", ["/a/b%00c", "/v=3/seg=70000/t=5/off=0/seq=9", "/32=metadata"])
def test_components_are_those_of_python_ndn(text):
    theirs = [(Component.get_type(part), bytes(Component.get_value(part))) for part in Name.from_str(text)]
    assert to_components(text) == theirs


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(st.tuples(st.just(8) | st.integers(1, 65535), st.binary(max_size=5) | st.just(b".."))))
def test_any_components_survive_their_uri(components):
    uri = to_uri(components)
    assert to_components(uri) == components
    assert uri.isascii() and uri.isprintable() and " " not in uri


@pytest.mark.parametrize("name", ["", "a\tb", "\x7f", "\udc80"])
def test_bad_router_names_are_refused(name):
    with pytest.raises(RouterError, match="empty or holds a control character"):
        check_router_name(name)


def test_router_names_may_hold_spaces_commas_and_accents():
    assert check_router_name("São Paulo, SP") == "São Paulo, SP"
