-- Wireshark dissector for Linewarp, on raw Ethernet and on UDP. See docs/wire-format.md.
-- Use: wireshark -X lua_script:linewarp.lua, or copy it to ~/.local/lib/wireshark/plugins/.

local ETHER_TYPE = 0x88B5
local ENVELOPE_MAGIC, ENVELOPE_VERSION, ENVELOPE_SIZE = 0xE7, 1, 12
local FRAME_MAGIC, FRAME_VERSION, TAG_SIZE = 0x574C, 2, 8
local CARRIES_FRAME, CARRIES_PROBE, CARRIES_ECHO, CARRIES_ANNOUNCEMENT = 0, 1, 2, 3
local GREETING, LINK, VIEW_CHANGE = 1, 2, 3
local STAGES = { [0] = "stranger", "waiting", "ready", "running", "leaving" }
local CAUSES = { [0] = "ended", "refused", "silence", "turned away" }
local STRANGER, LEAVING, REFUSED = 0, 4, 1

local linewarp = Proto("linewarp", "Linewarp")
local fields = {}
local malformed = ProtoExpert.new("linewarp.malformed", "Malformed Linewarp packet",
    expert.group.MALFORMED, expert.severity.ERROR)

local function field(kind, name, label, ...)
    fields[name] = ProtoField[kind]("linewarp." .. name, label, ...)
    return fields[name]
end

-- A layout is a list of numbers that follow each other, each {name, bytes, label, base, names}.
local function layout(rows)
    for _, row in ipairs(rows) do
        field("uint" .. row[2] * 8, row[1], row[3], row[4] or base.DEC, row[5])
    end
    return rows
end

local ENVELOPE = layout {
    { "envelope.magic", 1, "Magic", base.HEX },
    { "envelope.kind", 1, "Version and kind", base.HEX,
        { [0x10] = "frame", [0x11] = "probe", [0x12] = "echo" } },
    { "envelope.size", 2, "Size" },
    { "envelope.to", 2, "To worker" },
    { "envelope.from", 2, "From worker" },
    { "envelope.rendezvous", 4, "Rendezvous", base.HEX },
}
local ECHO = layout { { "probe.size", 2, "Size of the probe" }, { "probe.mtu", 2, "MTU" } }
local FRAME_HEAD = layout {
    { "magic", 2, "Magic", base.HEX },
    { "version", 1, "Version" },
    { "kind", 1, "Kind", base.DEC, { "greeting", "link" } },
    { "length", 2, "Length" },
    { "from", 2, "From worker" },
    { "to", 2, "To worker" },
    { "flags", 2, "Flags", base.HEX,
        { [0] = "none", "keyed", "answer wanted", "keyed, answer wanted" } },
    { "run", 4, "Run", base.HEX },
}
local LINK_HEAD = layout {
    { "epoch", 8, "Epoch", base.HEX },
    { "sequence", 4, "Sequence number" },
    { "stamp", 4, "Stamp" },
    { "ack", 4, "ACK" },
    { "echo", 4, "Echoed stamp" },
    { "credit", 2, "Credit" },
    { "data_size", 2, "Bytes of DATA" },
    { "piece_size", 2, "Bytes of a large record" },
    { "sack_words", 1, "Words of selective ACK" },
    { "time_count", 1, "TIME entries" },
}
local RECORD_HEAD = layout { { "record.kind", 1, "Kind" }, { "record.size", 3, "Size" } }
local TIME_HEAD = layout {
    { "time.serial", 4, "Serial" },
    { "time.behind", 4, "Behind sequence number" },
    { "time.topic", 2, "Topic" },
    { "time.size", 2, "Size" },
}
local GREETING_HEAD = layout {
    { "greeting.incarnation", 8, "Incarnation", base.HEX },
    { "greeting.echo_incarnation", 8, "Echoed incarnation", base.HEX },
    { "greeting.round", 4, "Round" },
    { "greeting.echo_round", 4, "Echoed round" },
    { "greeting.serial", 8, "Serial" },
    { "greeting.version", 8, "Digest of the version", base.HEX },
    { "greeting.scenario", 8, "Digest of the scenario", base.HEX },
    { "greeting.model", 8, "Digest of the model", base.HEX },
    { "greeting.inputs", 8, "Digest of the input files", base.HEX },
    { "greeting.worker_count", 4, "Workers" },
    { "greeting.workers_per_node", 4, "Workers per node" },
    { "greeting.tree", 8, "Digest of the tree", base.HEX },
    { "greeting.epoch", 8, "Epoch", base.HEX },
    { "greeting.revision", 4, "Revision of the offer" },
    { "greeting.stage", 1, "Stage", base.DEC, STAGES },
    { "greeting.cause", 1, "Cause", base.DEC, CAUSES },
    { "greeting.code", 1, "Code" },
    { "greeting.unused", 1, "Unused" },
}
local CLAIM = layout {
    { "claim.site", 8, "Site", base.HEX },
    { "claim.started_at", 8, "Started at, in ns since 1970" },
    { "claim.snapshot", 8, "Newest complete snapshot" },
    { "claim.awaited_node", 4, "Awaited node" },
    { "claim.flags", 4, "Flags (1 member, 2 rooted)", base.HEX },
    { "claim.view", 8, "Digest of the view", base.HEX },
}
local VIEW_CHANGE_HEAD = layout {
    { "view_change.caller", 8, "Incarnation of the caller", base.HEX },
    { "view_change.is_running", 8, "The sender is running" },
    { "view_change.generation", 8, "Generation of the view" },
}
field("bytes", "view_change.nodes", "Nodes of the view")
field("bytes", "piece", "Piece of a large record")
field("bytes", "record.body", "Body")
field("bytes", "sack", "Selective ACK")
field("bytes", "time.value", "Value")
field("bytes", "greeting.offer", "Offer or agreement")
field("string", "greeting.reason", "Reason")
field("uint64", "seal", "Seal", base.HEX)

local all_fields = {}
for _, each in pairs(fields) do
    table.insert(all_fields, each)
end
linewarp.fields = all_fields
linewarp.experts = { malformed }

-- A reader is {buffer, offset, limit}. Reading past the limit raises TOO_SHORT.
local TOO_SHORT = {}

local function take(reader, size)
    if size < 0 or reader.offset + size > reader.limit then
        error(TOO_SHORT)
    end
    reader.offset = reader.offset + size
    return size > 0 and reader.buffer(reader.offset - size, size) or nil
end

local function split_off(reader, size)
    take(reader, size)
    return { buffer = reader.buffer, offset = reader.offset - size, limit = reader.offset }
end

local function add_bytes(reader, tree, name, size)
    local range = take(reader, size)
    if range then
        tree:add(fields[name], range)
    end
end

-- Returns the values of up to 32 bits by name, and the subtree that shows them all.
local function add_layout(reader, parent, rows, title)
    local values, start = {}, reader.offset
    local tree = parent:add(reader.buffer(math.min(start, reader.buffer:len() - 1), 1), title)
    for _, row in ipairs(rows) do
        local range = take(reader, row[2])
        tree:add_le(fields[row[1]], range)
        values[row[1]] = row[2] <= 4 and range:le_uint() or nil
    end
    tree:set_len(reader.offset - start)
    return values, tree
end

local function dissect_link(reader, tree)
    local head = add_layout(reader, tree, LINK_HEAD, "Link")
    local data, records = split_off(reader, head.data_size), 0
    add_bytes(data, tree, "piece", head.piece_size)
    while data.offset < data.limit do
        local record, subtree = add_layout(data, tree, RECORD_HEAD, "Record")
        add_bytes(data, subtree, "record.body", record["record.size"])
        records = records + 1
    end
    add_bytes(reader, tree, "sack", head.sack_words * 8)

    local summary = string.format("ACK %.0f%s", head.ack, head.sack_words > 0 and " +SACK" or "")
    if head.data_size > 0 then
        summary = string.format("DATA %.0f (%d records) %s", head.sequence, records, summary)
    end
    for _ = 1, head.time_count do
        local time, subtree = add_layout(reader, tree, TIME_HEAD, "TIME")
        add_bytes(reader, subtree, "time.value", time["time.size"])
        summary = summary .. " TIME " .. time["time.topic"]
    end
    return summary
end

local function dissect_greeting(reader, tree, version)
    local greeting, subtree = add_layout(reader, tree, GREETING_HEAD, "Greeting")
    local stage = greeting["greeting.stage"]
    if version > 1 then
        add_layout(reader, subtree, CLAIM, "Claim")
    end
    local dismisses = stage == STRANGER and greeting["greeting.cause"] == REFUSED
    local body = (stage == LEAVING or dismisses) and "greeting.reason" or "greeting.offer"
    add_bytes(reader, subtree, body, reader.limit - reader.offset)
    return "greeting: " .. (dismisses and "dismissal" or STAGES[stage] or "unknown")
end

local function dissect_frame(reader, tree)
    local start = reader.offset
    local head = add_layout(reader, tree, FRAME_HEAD, "Frame")
    if head.magic ~= FRAME_MAGIC then
        return "not a frame"
    end
    local body = split_off(reader, start + head.length - TAG_SIZE - reader.offset)
    local summary = "unknown kind or version"
    if head.kind == GREETING then
        summary = dissect_greeting(body, tree, head.version)
    elseif head.kind == VIEW_CHANGE then
        local _, subtree = add_layout(body, tree, VIEW_CHANGE_HEAD, "View change")
        add_bytes(body, subtree, "view_change.nodes", body.limit - body.offset)
        summary = "view change"
    elseif head.kind == LINK and head.version <= FRAME_VERSION then
        summary = dissect_link(body, tree)
    end
    tree:add_le(fields.seal, take(reader, TAG_SIZE))
    return summary
end

local function dissect_envelope(reader, tree)
    local envelope = add_layout(reader, tree, ENVELOPE, "Envelope")
    local body, kind = split_off(reader, envelope["envelope.size"]), envelope["envelope.kind"] % 16
    local summary = "unknown envelope"
    if kind == CARRIES_FRAME then
        summary = dissect_frame(body, tree)
    elseif kind == CARRIES_PROBE then
        summary = "MTU probe"
    elseif kind == CARRIES_ECHO then
        add_layout(body, tree, ECHO, "Echo")
        summary = "MTU echo"
    elseif kind == CARRIES_ANNOUNCEMENT then
        summary = "announcement"
    end
    return string.format("%d > %d %s", envelope["envelope.from"], envelope["envelope.to"], summary)
end

local function is_envelope(buffer)
    return buffer:len() >= ENVELOPE_SIZE and buffer(0, 1):uint() == ENVELOPE_MAGIC and
        math.floor(buffer(1, 1):uint() / 16) == ENVELOPE_VERSION
end

function linewarp.dissector(buffer, info, parent)
    if not is_envelope(buffer) then
        return 0
    end
    local tree = parent:add(linewarp, buffer())
    local reader = { buffer = buffer, offset = 0, limit = buffer:len() }
    local whole, summary = pcall(dissect_envelope, reader, tree)
    if not whole and summary ~= TOO_SHORT then
        error(summary)
    elseif not whole then
        tree:add_proto_expert_info(malformed)
        summary = "malformed or cut short"
    end
    info.cols.protocol = "Linewarp"
    info.cols.info = summary
    return buffer:len()
end

DissectorTable.get("ethertype"):add(ETHER_TYPE, linewarp)
DissectorTable.get("udp.port"):add_for_decode_as(linewarp)

-- Each worker has a UDP port of its own, from a base that a scenario may change.
linewarp:register_heuristic("udp", function(buffer, info, tree)
    return is_envelope(buffer) and ENVELOPE_SIZE + buffer(2, 2):le_uint() == buffer:reported_len()
        and linewarp.dissector(buffer, info, tree) > 0
end)
