-- Wireshark dissector for DNRP and ILS frames, wire versions 1 to 3.
--   wireshark -X lua_script:wireshark.lua capture.pcapng
-- router/layers.py defines the format; the tests hold this file against it.

local dnrp = Proto("dnrp", "DNRP routing frame")

local ETHERTYPE, VERSION, NUMBERED_VERSION, ALL_NUMBERED_VERSION = 0x88B5, 1, 2, 3
local HEADER_BYTES, RECORD_BYTES, COUNTER_BYTES, DIGEST_BYTES = 33, 12, 8, 16
local MAX_FRAME_BYTES, MAX_NAME_BYTES, MAX_ITEM_BYTES = 1500, 255, 1024
local HELLO, DATA, ACK = 1, 2, 3
local FIRST_OPAQUE_KIND = 128
local LAST_DISTANCE_KIND, LAST_DNRP_KIND = 6, 8
local SKIP, TAKE, BASE, MOST_DIGITS = 0x80, 0xC0, 64, 7 -- see router/numbering.py
local RECORDS_IN_INFO = 3

local TYPES = { [HELLO] = "HELLO", [DATA] = "DATA", [ACK] = "ACK" }
local FLAGS = { "ASK", "OFFER", "LAST", "CONTINUED", "SIGNED", "ROUTINE" } -- from the lowest bit up
local KINDS = {
    "UPDATE", "QUERY", "REPLY", "ROOT_UPDATE", "ROOT_QUERY", "ROOT_REPLY", "JOIN", "LEAVE",
    [16] = "PREFIX_ADDED", [17] = "PREFIX_REMOVED", [128] = "ADJACENCY", [129] = "SUMMARY",
}

local fields = {
    version = ProtoField.uint8("dnrp.version", "Version"),
    type = ProtoField.uint8("dnrp.type", "Type", base.DEC, TYPES),
    flags = ProtoField.uint8("dnrp.flags", "Flags", base.HEX),
    length = ProtoField.uint16("dnrp.length", "Body length"),
    sender_epoch = ProtoField.uint64("dnrp.sender_epoch", "Sender's epoch", base.HEX),
    receiver_epoch = ProtoField.uint64("dnrp.receiver_epoch", "Receiver's epoch", base.HEX),
    seq = ProtoField.uint32("dnrp.seq", "Sequence number"),
    ack = ProtoField.uint32("dnrp.ack", "Next expected"),
    sack = ProtoField.uint32("dnrp.sack", "Selective acknowledgements", base.HEX),
    router = ProtoField.string("dnrp.router", "Router", base.UNICODE),
    counter = ProtoField.uint64("dnrp.counter", "Signature counter"),
    digest = ProtoField.bytes("dnrp.digest", "Signature digest"),
    record = ProtoField.none("dnrp.record", "Record"),
    kind = ProtoField.uint8("dnrp.record.kind", "Kind", base.DEC, KINDS),
    value = ProtoField.uint64("dnrp.record.value", "Value"),
    router_length = ProtoField.uint8("dnrp.record.router_length", "Router length"),
    items_length = ProtoField.uint16("dnrp.record.items_length", "Items length"),
    record_router = ProtoField.string("dnrp.record.router", "Anchor or origin", base.UNICODE),
    router_number = ProtoField.uint64("dnrp.record.router_number", "Router's number"),
    item = ProtoField.string("dnrp.record.item", "Item"),
    number = ProtoField.uint64("dnrp.record.number", "Item's number"),
}
for bit, name in ipairs(FLAGS) do
    fields[name] = ProtoField.bool("dnrp.flags." .. name:lower(), name, 8, nil, math.floor(2 ^ (bit - 1)))
end
dnrp.fields = fields

local malformed = ProtoExpert.new("dnrp.malformed", "Malformed frame", expert.group.MALFORMED, expert.severity.ERROR)
dnrp.experts = { malformed }

local HEADER = {
    { "version", 1 }, { "type", 1 }, { "flags", 1 }, { "length", 2 }, { "sender_epoch", 8 },
    { "receiver_epoch", 8 }, { "seq", 4 }, { "ack", 4 }, { "sack", 4 },
}
local RECORD = { { "kind", 1 }, { "value", 8 }, { "router_length", 1 }, { "items_length", 2 } }

-- Adds fixed-size fields to the tree, and returns their ranges and tree items by name.
local function add_fields(tree, buffer, offset, layout)
    local ranges, items = {}, {}
    for _, field in ipairs(layout) do
        local name, size = field[1], field[2]
        ranges[name] = buffer(offset, size)
        items[name] = tree:add(fields[name], ranges[name])
        offset = offset + size
    end
    return ranges, items
end

-- For each direction and epoch of a link, the names that have been given numbers so far.
local numbered = {}

function dnrp.init()
    numbered = {}
end

-- A table for each series of numbers that the frame's version has.
local function names_of(packet, head)
    local key = tostring(packet.dl_src) .. head.sender_epoch:raw() .. head.receiver_epoch:raw()
    local version, names = head.version:uint(), numbered[key] or { prefixes = {}, words = {}, routers = {} }
    numbered[key] = names
    if version == NUMBERED_VERSION then
        return { prefixes = names.prefixes }
    end
    return version == ALL_NUMBERED_VERSION and names or {}
end

local function to_uint64(number)
    return UInt64.new(number % 2 ^ 32, math.floor(number / 2 ^ 32))
end

-- A number whose name the capture lacks is shown as #17.
local function name_of(names, number)
    return names[number] or string.format("#%.0f", number)
end

-- The functions that dissect return their text for the Info column, or nil and what is wrong.

local function dissect_name(tree, field, range)
    local raw = range:raw()
    if #raw > MAX_NAME_BYTES or raw:find("[^\32-\126\128-\255]") or range:string(ENC_UTF_8) ~= raw then
        return nil, "bad router name"
    end
    tree:add(field, range, raw)
    return raw
end

-- Here and below, `names` is nil if the frame's version sends such names only in full.
local function dissect_router(tree, range, names)
    local code = names and range:raw():match("^[\128-\191]*") or ""
    if #code == 0 then
        return dissect_name(tree, fields.record_router, range)
    elseif #code > MOST_DIGITS then
        return nil, "bad number"
    end
    local number = 0
    for at = 1, #code do
        number = number * BASE + code:byte(at) - SKIP
    end
    tree:add(fields.router_number, range(0, #code), to_uint64(number))
    if #code == range:len() then
        tree:add(fields.record_router, range, name_of(names, number))
        return name_of(names, number)
    end
    local name, fault = dissect_name(tree, fields.record_router, range(#code, range:len() - #code))
    names[number] = name or names[number]
    return name, fault
end

local function dissect_items(tree, range, kind, names)
    local raw, first, count = range:raw(), nil, 0
    local function add(place, item, number)
        local added = tree:add(fields.item, place, item)
        if number then
            added:add(fields.number, place, to_uint64(number))
        end
        first, count = first or item, count + 1
    end

    local code = names and raw:match("^[\128-\255]*") or ""
    local cursor, skip, digits = 0, 0, 0
    for at = 1, #code do
        local byte = code:byte(at)
        if byte < TAKE then
            skip, digits = skip * BASE + byte - SKIP, digits + 1
            if digits > MOST_DIGITS then
                return nil, "bad number"
            end
        else
            for number = cursor + skip, cursor + skip + byte - TAKE do
                add(range(at - 1, 1), name_of(names, number), number)
            end
            cursor, skip, digits = cursor + skip + byte - TAKE + 1, 0, 0
        end
    end
    if #code > 0 and (digits > 0) ~= (#code < #raw) then
        return nil, "bad number"
    end

    local number = digits > 0 and cursor + skip
    for at, item in (#code < #raw and raw:sub(#code + 1) .. " " or ""):gmatch("()([^ ]*) ") do
        if #item > MAX_ITEM_BYTES or not item:find(kind < FIRST_OPAQUE_KIND and "^/[!-~]*$" or "^[!-~]+$") then
            return nil, "bad item"
        end
        add(range(#code + at - 1, #item), item, number)
        if number then
            names[number], number = item, number + 1
        end
    end
    return count > 1 and string.format("%s (+%d)", first, count - 1) or first
end

local function record_heading(kind, value, router)
    local words = { KINDS[kind] or "kind " .. kind }
    if kind >= 1 and kind <= LAST_DISTANCE_KIND then
        words[2] = value == UInt64.max() and "d=inf" or "d=" .. tostring(value)
    end
    if router then
        words[#words + 1] = (kind <= LAST_DNRP_KIND and "anchor=" or "origin=") .. router
    end
    return table.concat(words, " ")
end

local function dissect_record(tree, range, names)
    local record = tree:add(fields.record, range)
    local head = add_fields(record, range, 0, RECORD)
    local kind, name_length = head.kind:uint(), head.router_length:uint()
    local router, items, fault
    if name_length > 0 then
        router, fault = dissect_router(record, range(RECORD_BYTES, name_length), names.routers)
    end
    if not fault and head.items_length:uint() > 0 then
        local series = names[kind < FIRST_OPAQUE_KIND and "prefixes" or "words"]
        items, fault = dissect_items(record, range(RECORD_BYTES + name_length, head.items_length:uint()), kind, series)
    end
    if fault then
        return nil, fault
    end
    local text = record_heading(kind, head.value:uint64(), router) .. (items and " " .. items or "")
    record:append_text(": " .. text)
    return text
end

local function dissect_records(tree, body, names)
    local texts, offset = {}, 0
    while offset < body:len() do
        local size = RECORD_BYTES
        if offset + size <= body:len() then
            size = size + body(offset + 9, 1):uint() + body(offset + 10, 2):uint()
        end
        if offset + size > body:len() then
            return nil, "a record runs past the body"
        end
        local text, fault = dissect_record(tree, body(offset, size), names)
        if fault then
            return nil, fault
        end
        texts[#texts + 1], offset = text, offset + size
    end
    local hidden = #texts - RECORDS_IN_INFO
    local shown = table.concat(texts, "; ", 1, math.min(#texts, RECORDS_IN_INFO))
    return hidden > 0 and string.format("%s; %d more", shown, hidden) or shown
end

local function dissect_frame(tree, buffer, packet)
    if buffer:len() > MAX_FRAME_BYTES then
        return nil, "oversized"
    elseif buffer:len() > 0 and (buffer(0, 1):uint() < VERSION or buffer(0, 1):uint() > ALL_NUMBERED_VERSION) then
        tree:add(fields.version, buffer(0, 1))
        return nil, "unknown version"
    elseif buffer:len() < HEADER_BYTES then
        return nil, "truncated"
    end
    local head, items = add_fields(tree, buffer, 0, HEADER)
    local set, flags = {}, {}
    for bit, name in ipairs(FLAGS) do
        items.flags:add(fields[name], head.flags)
        set[name] = head.flags:bitfield(8 - bit, 1) == 1
        flags[#flags + 1] = set[name] and name or nil
    end
    local kind, length = head.type:uint(), head.length:uint()
    if buffer:len() < HEADER_BYTES + length + (set.SIGNED and COUNTER_BYTES + DIGEST_BYTES or 0) then
        return nil, "truncated"
    elseif not TYPES[kind] then
        return nil, "unknown type"
    elseif (kind == ACK) ~= (length == 0) then
        return nil, "wrong length for its type"
    end

    local words = { TYPES[kind] }
    words[#words + 1] = #flags > 0 and "[" .. table.concat(flags, ",") .. "]" or nil
    words[#words + 1] = kind == DATA and "seq=" .. head.seq:uint() or nil
    words[#words + 1] = kind ~= HELLO and "ack=" .. head.ack:uint() or nil
    local fault
    if kind == HELLO then
        words[#words + 1], fault = dissect_name(tree, fields.router, buffer(HEADER_BYTES, length))
    elseif kind == DATA then
        words[#words + 1], fault = dissect_records(tree, buffer(HEADER_BYTES, length), names_of(packet, head))
    end
    if set.SIGNED then
        add_fields(tree, buffer, HEADER_BYTES + length, { { "counter", COUNTER_BYTES }, { "digest", DIGEST_BYTES } })
    end
    return table.concat(words, " "), fault
end

function dnrp.dissector(buffer, packet, root)
    packet.cols.protocol = "DNRP"
    local tree = root:add(dnrp, buffer())
    local text, fault = dissect_frame(tree, buffer, packet)
    if fault then
        text = "Malformed: " .. fault
        tree:add_proto_expert_info(malformed, text)
    end
    packet.cols.info = text
    return buffer:len()
end

DissectorTable.get("ethertype"):add(ETHERTYPE, dnrp)
