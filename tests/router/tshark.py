"""Runs the Lua dissector in real tshark, and compares what it reads with the scapy layers."""

import json
import os
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

from scapy.layers.l2 import Ether
from scapy.utils import RawPcapNgReader

import router
from router.layers import ETHERTYPE, FLAG_NAMES, HELLO, SIGNED, Routing
from router.numbering import ROUTERS, Number, decode_router, series_of_items

DISSECTOR = Path(router.__file__).with_name("wireshark.lua")
HEADER = ("version", "type", "flags", "length", "sender_epoch", "receiver_epoch", "seq", "ack", "sack")
RECORD = ("kind", "value", "router_length", "items_length")
NUMBERS = [*HEADER, "counter", *(f"flags.{n.lower()}" for n in FLAG_NAMES), *(f"record.{n}" for n in RECORD)]
NUMBERS += ["record.number", "record.router_number"]
TEXTS = ["router", "digest", "record.router", "record.item", "malformed"]
NOBODY = 65534


def dissect(capture, fields, display_filter=""):
    """For each frame that passes the filter, {field: [values]} of the fields that it has."""
    with TemporaryDirectory() as folder:
        # Some builds load no scripts for root, so another user runs tshark, on copies that it can read.
        user = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}
        os.chmod(folder, 0o755)
        for source, name in ((DISSECTOR, "dnrp.lua"), (capture, "capture")):
            os.chmod(shutil.copyfile(source, Path(folder, name)), 0o644)
        command = [
            "tshark",
            "-n",
            "-X",
            "lua_script:dnrp.lua",
            "-r",
            "capture",
            "-Y",
            display_filter,
            "-T",
            "json",
        ]
        command += [word for field in fields for word in ("-e", field)]
        environment = {"PATH": os.environ["PATH"], "HOME": folder, "LC_ALL": "C.UTF-8"}
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, encoding="utf-8", **user
        )
    assert done.returncode == 0 and "Lua" not in done.stderr, done.stderr
    return [packet["_source"]["layers"] for packet in json.loads(done.stdout)]


def compare_with_scapy(capture):
    """Assert that both read every field of every routing frame alike. Returns the number of frames."""
    with RawPcapNgReader(str(capture)) as reader:
        frames = [data for data, _ in reader if data[12:14] == ETHERTYPE.to_bytes(2, "big")]
    fields = [f"dnrp.{name}" for name in NUMBERS + TEXTS]
    dissected = dissect(capture, [*fields, "_ws.lua.error"], "dnrp")
    assert len(dissected) == len(frames)
    numbered = defaultdict(dict)
    for number, (data, layers) in enumerate(zip(frames, dissected, strict=True), 1):
        frame = Ether(data)[Routing]
        names = numbered[data[6:12], frame.sender_epoch, frame.receiver_epoch]
        theirs, ours = _from_tshark(layers), _from_scapy(frame, names)
        assert theirs == ours, f"routing frame {number}: tshark read {theirs}, scapy {ours}"
    return len(frames)


def _from_tshark(layers):
    named = {field.removeprefix("dnrp."): values for field, values in layers.items()}
    truths = {"True": "1", "False": "0"}  # as newer versions print them
    return {
        name: [int(truths.get(value, value), 0) for value in values] if name in NUMBERS else values
        for name, values in named.items()
    }


def _from_scapy(frame, names):
    """`names` holds the numbers given so far in the frame's direction and epoch."""
    records = frame.records or []
    fields = {name: [int(getattr(frame, name))] for name in HEADER}
    fields |= {f"flags.{name.lower()}": [int(getattr(frame.flags, name))] for name in FLAG_NAMES}
    fields |= {f"record.{name}": [getattr(record, name) for record in records] for name in RECORD}
    fields |= {f"record.{name}": [] for name in ("router", "router_number", "item", "number")}

    def look_up(series, number, name):
        return names.setdefault((series, number), name) if name else names.get((series, number), f"#{number}")

    for record in records:
        number, name = decode_router(record.router)
        if number is not None:
            fields["record.router"].append(look_up(ROUTERS, number, name.decode()))
            fields["record.router_number"].append(number)
        elif name:
            fields["record.router"].append(name.decode())
        for item in record.items:
            if isinstance(item, Number):
                number, _, name = item[1:].partition("=")
                item = look_up(series_of_items(record.kind), int(number), name)
                fields["record.number"].append(int(number))
            fields["record.item"].append(item)
    if frame.type == HELLO:
        fields["router"] = [frame.router.decode()]
    if frame.flags & SIGNED:
        fields |= {"counter": [frame.counter], "digest": [frame.digest.hex()]}
    return {name: values for name, values in fields.items() if values}
