"""What to tell a user who asks about a prefix to which no router has a route."""

from dnrp_common.wording import suggestion
from emulation.shell.source import Source
from router.names import to_components, to_uri

_TABLES_READ = 5  # tables are large, and a connected network's all hold the same prefixes


def unknown_prefix(run: Source, prefix: str, only_if_misspelt: bool = False) -> str | None:
    """None if any router that answers knows the prefix."""
    answers = run.ask_each(run.wiring.routers, "routes", prefixes=[prefix]).given
    routes = [answer["routes"][prefix] for answer in answers.values()]
    if not routes or any("next_hops" in route or route.get("state") for route in routes):
        return None
    tables = run.ask_each(list(answers)[:_TABLES_READ], "table").given.values()
    known = {each for table in tables for _, prefixes in table["table"] for each in prefixes.split()}
    if near := suggestion(prefix, sorted(known), str):
        near = f"no router has a route to {prefix}{near}"
    if only_if_misspelt:
        return near or None
    components = to_components(prefix)
    shorter = (to_uri(components[:length]) for length in reversed(range(len(components))))
    if covering := next((each for each in shorter if each in known), None):
        return f"no router has a route to {prefix} itself; Interests for it follow the route to {covering}"
    ending = f" {run.moment}" if run.moment else f"; `announce ROUTER {prefix}` makes one"
    return near or f"no router has a route to {prefix}{ending}"
