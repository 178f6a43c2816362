"""The protocols and plugins of a run: their labels and folders, and parameters that --vary sweeps.

A plugin is a strategy or a cache policy. A swept parameter goes by its owner's name, as in `ils.refresh`.
"""

import hashlib
import os
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from msgspec import Struct, field

from dnrp_common.errors import InputError
from dnrp_common.files import shortened
from dnrp_common.user_code import UserFile, read_once
from dnrp_common.wording import listed
from emulation.model.options import WITHHELD, Options
from emulation.prerequisites import installed_version
from emulation.routers.protocols import load_daemon, load_protocol, parameters_of
from experiments.planning.values import protocols as read_protocols
from router.limits import RouterError
from router.ndn.cache_policy import CACHE_POLICIES, CachePolicy
from router.ndn.strategy import STRATEGIES, Strategy
from router.registry import Parameterised, Registry, Spec, defaults_of, read_parameter

# The registry of each kind of plugin, by its option.
PLUGINS: dict[str, Registry[Strategy] | Registry[CachePolicy]] = {
    "strategy": STRATEGIES,
    "cache_policy": CACHE_POLICIES,
}
_LONGEST_FOLDER_NAME = 80


class Traits(Struct):
    """What kind of protocol this is. The manifest stores it, so that a report never runs a user's code."""

    family: str  # the name of its earliest ancestor, or else its own
    built_on: list[str] = field(default_factory=list)  # the names of its ancestors, the parent first
    next_hop_rule: str | None = None  # None if an old run did not record it
    loop_free: bool = False
    implementation: str | None = None  # the program that a daemon is, such as BIRD

    @property
    def diffuses(self) -> bool:
        """Whether it has DNRP's states and feasible distances, as every variant of DNRP has."""
        return self.next_hop_rule == "feasible" or "dnrp" in self.built_on


def traits_of(spec: str, daemon_version: str = "") -> Traits:
    protocol = load_protocol(spec)
    classes = (protocol if isinstance(protocol, type) else type(protocol)).__mro__
    names = list(dict.fromkeys(name for each in classes if isinstance(name := vars(each).get("name"), str)))
    implementation = daemon_version.partition(" ")[0] or None
    return Traits(names[-1], names[1:], protocol.next_hop_rule, bool(protocol.loop_free), implementation)


def is_of_protocol(parameter: object) -> bool:
    return isinstance(parameter, str) and "." in parameter


def label_of(spec: str, varied: Collection[str] = ()) -> str:
    """For the `protocol` column: the text as typed, with the protocol's name in place of its file.

    A varied parameter was not typed there, and has a column of its own.
    """
    name, given = load_protocol(spec).name, Spec.parse(spec).given
    return str(Spec(name, {key: value for key, value in given.items() if f"{name}.{key}" not in varied}))


def folder_name(label: str) -> str:
    """Parameters are spelled out where they are plain numbers, and otherwise stand as a hash."""
    name, colon, given = label.partition(":")
    if not colon:
        return name
    if len(label) <= _LONGEST_FOLDER_NAME and re.fullmatch(r"(:[a-z_]+=[0-9]+(\.[0-9]+)?)+", colon + given):
        return label.replace(":", ".").replace("=", "_")
    return f"{name}.{hashlib.sha256(given.encode()).hexdigest()[:10]}"


def absolute(spec: str) -> str:
    parsed = Spec.parse(spec)
    return str(replace(parsed, source=str(parsed.file.absolute()))) if parsed.file else spec


def code_flags(options: Options) -> list[str]:
    """The words that a command needs to run the same files of the user's, since no scenario file may choose them."""
    words = []
    for name, path in options.user_paths.items():
        spec = replace(Spec.parse(getattr(options, name)), source=str(shortened(path)))
        words += [f"--{name.replace('_', '-')}", str(spec)]
    return words


def keep_parameters(withheld: Mapping[str, str], values: dict[str, Any]) -> None:
    """Give a user's file the parameters that a scenario has for it, unless the flag that names the file sets them.

    `withheld` has the scenario's own value of each option that names a file. The flag may name another file,
    such as the original of the run's copy, now mended. It gets the parameters that it has.
    """
    for option, text in withheld.items():
        saved = [spec for spec in map(Spec.parse, read_protocols(text)) if spec.file]
        typed = values[option] if option == "protocol" else [values[option]]
        load: Callable[[str], Parameterised] = PLUGINS[option].load if option in PLUGINS else load_protocol
        specs = []
        for spec in map(Spec.parse, typed):
            same = [each for each in saved if os.path.realpath(each.source) == os.path.realpath(spec.source)]
            # A file that is named twice is being compared with itself, so its parameters stay as typed.
            is_once = sum(Spec.parse(each).source == spec.source for each in typed) == 1
            if spec.file and is_once and len(sources := same or saved) == 1:
                known = defaults_of(load(spec.source)).keys() - spec.given.keys()
                if kept := {name: value for name, value in sources[0].given.items() if name in known}:
                    spec = replace(spec, given={**kept, **spec.given})
                    words = listed(f"{name}={value}" for name, value in kept.items())
                    values.setdefault("notes", []).append(f"{spec.source} gets {words}, as the scenario says")
            specs.append(str(spec))
        values[option] = specs if option == "protocol" else specs[0]


def save_user_files(files: Mapping[str, UserFile], options: Options, folder: Path) -> Options:
    """Copy each file into the folder, named after its option. The options returned name the copies."""
    specs: dict[str, Any] = {}
    for name, file in files.items():
        file.save(copy := folder / f"{name}.py")
        specs[name] = str(replace(Spec.parse(getattr(options, name)), source=str(copy)))
    return replace(options, **specs)


def read_varied(parameter: str, given: object, values: Mapping[str, Any]) -> Any:
    """One value of a parameter such as `ils.refresh`, checked by the protocol or plugin of that name."""
    name, _, key = parameter.partition(".")
    try:
        loaded: dict[str, Parameterised] = {spec: load_protocol(spec) for spec in values["protocol"]}
        loaded |= {
            spec: registry.load(spec)
            for option, registry in PLUGINS.items()
            if Spec.parse(spec := values[option]).file
        }
        if not (owners := [spec for spec in loaded if loaded[spec].name == name]):
            names = listed(dict.fromkeys(each.name for each in loaded.values()))
            raise InputError(f"{parameter} is varied, but the run has no protocol {name!r}, only {names}")
        if any(key in Spec.parse(spec).given for spec in owners):
            raise InputError(f"{parameter} is both set and varied; drop one of the two")
        return read_parameter(loaded[owners[0]], key, str(given))
    except RouterError as error:
        raise InputError(f"cannot vary {parameter}: {error}") from None


def with_varied(values: Mapping[str, Any]) -> dict[str, Any]:
    """The specs of the protocols and plugins, each with those of its own parameters that are among the values."""

    def completed(spec: str, owner: Parameterised) -> str:
        parsed, start = Spec.parse(spec), f"{owner.name}."
        own = {
            name.removeprefix(start): str(value) for name, value in values.items() if name.startswith(start)
        }
        return str(replace(parsed, given={**parsed.given, **own}))

    specs: dict[str, Any] = {
        "protocol": [completed(spec, load_protocol(spec)) for spec in values["protocol"]]
    }
    for option, registry in PLUGINS.items():
        if values[option] != WITHHELD:
            specs[option] = absolute(completed(values[option], registry.load(values[option])))
            registry.load(specs[option])  # so that a varied value is refused before anything runs
    return specs


def describe_plugins(networks: Collection[Options], varied: Collection[str]) -> dict[str, Any]:
    """What the manifest's parameters say of the users' plugins. A varied parameter has the value None."""
    described: dict[str, Any] = {}
    for option, registry in PLUGINS.items():
        specs = [Spec.parse(spec) for spec in dict.fromkeys(getattr(each, option) for each in networks)]
        if files := dict.fromkeys(spec.file for spec in specs if spec.file):
            described[f"{option}_hashes"] = [read_once(file).digest for file in files]
        if files and option not in varied:
            plugin = registry.load(str(specs[0]))
            values = defaults_of(plugin) | {
                key: read_parameter(plugin, key, text) for key, text in specs[0].given.items()
            }
            described[option] = plugin.name
            described[f"{option}_parameters"] = {
                key: None if f"{plugin.name}.{key}" in varied else value for key, value in values.items()
            }
    return described


def describe(specs: Collection[str], varied: Collection[str]) -> dict[str, Any]:
    """What the manifest's parameters say of these protocols. A varied parameter has the value None."""
    labels = {label_of(spec, varied): spec for spec in specs}
    described: dict[str, Any] = {"protocol": list(labels)}
    for label, spec in labels.items():
        name = load_protocol(spec).name
        if values := parameters_of(spec):
            fixed = {key: None if f"{name}.{key}" in varied else value for key, value in values.items()}
            described.setdefault("protocol_parameters", {})[label] = fixed
        if daemon := load_daemon(spec):
            about = {"version": installed_version(daemon), "differences": list(daemon.differences)}
            described.setdefault("daemons", {})[label] = about
    if files := dict.fromkeys(file for spec in specs if (file := Spec.parse(spec).file)):
        described["protocol_hashes"] = [read_once(file.absolute()).digest for file in files]
    return described
