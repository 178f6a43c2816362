"""`dnrp router` and `dnrp ctl`: one router outside the testbed, and its control socket."""

import argparse
import json
import re
import time
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from dnrp.cli import flags
from dnrp_common.errors import InputError, RunFailed
from emulation.model.events import suggest
from experiments.planning.parameters import PROTOCOL_HELP, SCENARIO
from router.limits import check_cost

_REQUESTS = {
    "status": "",
    "neighbours": "",
    "routes": "[PREFIX...]",
    "table": "",
    "trees": "",
    "forwarder": "",
    "announce": "PREFIX... [all]",
    "withdraw": "PREFIX...",
    "cost": "INTERFACE N",
    "probe": "INTERFACE",
    "deaf": "INTERFACE on|off",
}
_ANSWER_SECONDS = 10.0
_SETTINGS = {
    "hello": replace(SCENARIO["hello"], help="the time between HELLOs; 0 turns them off", default=1.0),
    "hold": SCENARIO["hold"],
    **{name: SCENARIO[name] for name in ("cache", "cache_policy", "strategy")},
}


def register(commands: flags.Commands) -> None:
    router = commands["router"]
    add = router.add_argument
    add("name", metavar="NAME", help="the router's name, which must be unique in the network")
    repeated: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
    add(
        "--interface",
        **repeated,
        required=True,
        metavar="IF[=COST]",
        help="an interface that leads to one other router, and optionally the link's cost",
    )
    add("--announce", **repeated, metavar="PREFIX", help="be an anchor of this prefix")
    add(
        "--announce-all",
        **repeated,
        metavar="PREFIX",
        help="be an anchor of this prefix, and build the tree that joins all its anchors",
    )
    add("--protocol", default="dnrp", help=f"{PROTOCOL_HELP} (default dnrp)")
    flags.add_flags(router, _SETTINGS)
    add("--key-file", type=Path, metavar="FILE", help="sign routing frames with the key in this file")
    add("--control", type=Path, metavar="PATH", help="the control socket (default: in a new private folder)")
    add(
        "--ndn-socket",
        type=Path,
        metavar="PATH",
        help="forward NDN packets, and let applications connect to this socket",
    )
    add("--journal", type=Path, metavar="FILE", help="append every route change to this file")
    router.set_defaults(handler=_router)

    ctl = commands["ctl"]
    ctl.epilog = "commands:\n" + "\n".join(f"  {name} {words}".rstrip() for name, words in _REQUESTS.items())
    ctl.formatter_class = argparse.RawDescriptionHelpFormatter
    ctl.add_argument("socket", type=Path, metavar="SOCKET", help="the path of the router's control socket")
    ctl.add_argument(
        "words", nargs="+", metavar="COMMAND", help="the request, such as status or routes /video"
    )
    ctl.set_defaults(handler=_ctl)


def _cost(text: str) -> int:
    return check_cost(int(text) if re.fullmatch(r"-?[0-9]{1,30}", text) else text)


def _router(args: argparse.Namespace) -> int:
    from router.daemon.interfaces import describe_port
    from router.daemon.standalone import run_alone
    from router.names import canonical_prefix, check_router_name
    from router.settings import HOLD_IN_HELLOS, PortSettings, Settings, read_key

    ports: dict[str, PortSettings] = {}
    for word in args.interface:
        interface, cost = word.rsplit("=", 1) if "=" in word else (word, "1")
        if interface in ports:
            raise InputError(f"--interface names {interface} twice")
        ports[interface] = describe_port(interface, _cost(cost))
    flags.read_flags(args, _SETTINGS)
    hello, hold = args.hello, args.hold or HOLD_IN_HELLOS * args.hello
    if hold < 2 * hello:
        raise InputError(f"--hold must be at least {2 * hello:g} s, the time of two HELLOs")
    settings = Settings(
        name=check_router_name(args.name),
        ports=tuple(ports.values()),
        boot=time.time_ns() // 10**6,
        protocol=args.protocol,
        prefixes=tuple(map(canonical_prefix, args.announce)),
        tree_prefixes=tuple(map(canonical_prefix, args.announce_all)),
        hello=hello,
        hold=hold,
        ack_timeout=args.hold or max(hold, Settings.ack_timeout),
        key=read_key(args.key_file) if args.key_file else b"",
        data_plane=args.ndn_socket is not None,
        cache=args.cache,
        cache_policy=args.cache_policy,
        strategy=args.strategy,
    )
    with suppress(KeyboardInterrupt):  # SIGTERM too: the ordinary way to stop
        run_alone(settings, args.control, args.ndn_socket, args.journal)
    return 0


def _request(words: list[str]) -> dict[str, Any]:
    command, *rest = words
    command = "neighbours" if command == "neighbors" else command
    if command not in _REQUESTS:
        hint = suggest(command, _REQUESTS) or f"; the commands are {', '.join(_REQUESTS)}"
        raise InputError(f"unknown command {command!r}{hint}")
    match words:
        case [_] if command == "routes" or not _REQUESTS[command]:
            return {"command": command}
        case ["announce", _, *_, "all"]:
            return {"command": command, "prefixes": rest[:-1], "all": True}
        case ["routes" | "announce" | "withdraw", _, *_]:
            return {"command": command, "prefixes": rest}
        case ["cost", interface, cost]:
            return {"command": command, "interface": interface, "cost": _cost(cost)}
        case ["probe", interface]:
            return {"command": command, "interface": interface}
        case ["deaf", interface, "on" | "off" as state]:
            return {"command": command, "interface": interface, "deaf": state == "on"}
    raise InputError(f"expected '{f'{command} {_REQUESTS[command]}'.strip()}', not {' '.join(words)!r}")


def _ctl(args: argparse.Namespace) -> int:
    from router.daemon.client import ControlClient

    request = _request(args.words)
    try:
        client = ControlClient(args.socket, _ANSWER_SECONDS)
    except OSError as error:
        raise InputError(f"no router can be reached at {args.socket}: {error.strerror or error}") from None
    try:
        with closing(client):
            answer = client.ask(request)
    except (OSError, json.JSONDecodeError, UnicodeDecodeError, TypeError):
        raise RunFailed(f"{args.socket} did not answer as a router's control socket does") from None
    if answer:
        print(json.dumps(answer, indent=2))
    return 0
