-- Wireshark dissector for air.pcapng:  wireshark -X lua_script:spatial_csma.lua air.pcapng
--
-- The payload is big-endian: version (1 byte), role (1), slot (4), mini-slot (2, signed), link,
-- kind, a count (2) of addressees and each one, a count (2) of values and each as a double.
-- A text is its length (2) and its UTF-8 bytes.
--
-- A tail may follow: flags (1), a count (2) of bytes and those, and perhaps a power as a double.
-- Flag 1: the link's receiver sent the frame. Flag 2: any link may decode it, neighbour or not.

local csma = Proto("csma", "Spatial CSMA testbed frame")
local roles = { [0] = "broadcast", "question", "reply", "data", "ack" }
local BROADCAST, FIRST_DATA_ROLE = 0, 3

local fields = {
    role = ProtoField.uint8("csma.role", "Role", base.DEC, roles),
    slot = ProtoField.uint32("csma.slot", "Slot"),
    mini_slot = ProtoField.int16("csma.mini_slot", "Mini-slot"),
    link = ProtoField.string("csma.link", "Link"),
    kind = ProtoField.string("csma.kind", "Kind"),
    to = ProtoField.string("csma.to", "To"),
    value = ProtoField.double("csma.value", "Value"),
    sending_end = ProtoField.string("csma.end", "Sent from"),
    data = ProtoField.bytes("csma.data", "Bytes"),
    power = ProtoField.double("csma.power_dbm", "Received power (dBm)"),
}
csma.fields = fields

function csma.dissector(buffer, info, root)
    if buffer(0, 1):uint() ~= 1 then return 0 end
    local tree = root:add(csma, buffer())
    local offset = 8

    local function count()
        offset = offset + 2
        return buffer(offset - 2, 2):uint()
    end
    local function text(field)
        local length = count()
        local range = buffer(offset, length)
        offset = offset + length
        tree:add(field, range, range:string(ENC_UTF_8))
        return range:string(ENC_UTF_8)
    end

    local role = buffer(1, 1):uint()
    local when = "slot " .. buffer(2, 4):uint()
    tree:add(fields.role, buffer(1, 1))
    tree:add(fields.slot, buffer(2, 4))
    if role < FIRST_DATA_ROLE then
        tree:add(fields.mini_slot, buffer(6, 2))
        when = when .. ", mini-slot " .. buffer(6, 2):int()
    end
    local link = text(fields.link)
    local kind = text(fields.kind)
    local addressees, values = {}, {}
    for i = 1, count() do addressees[i] = text(fields.to) end
    for i = 1, count() do
        tree:add(fields.value, buffer(offset, 8))
        values[i] = string.format(" %.4g", buffer(offset, 8):float())
        offset = offset + 8
    end

    local from_receiver, to_anyone = false, false
    if offset < buffer:len() then
        local flags = buffer(offset, 1)
        from_receiver, to_anyone = flags:bitfield(7) == 1, flags:bitfield(6) == 1
        offset = offset + 1
        local length = count()
        if length > 0 then
            tree:add(fields.data, buffer(offset, length))
            table.insert(values, " [" .. buffer(offset, length):bytes():tohex(true, " ") .. "]")
            offset = offset + length
        end
    end
    if offset < buffer:len() then
        tree:add(fields.power, buffer(offset, 8))
        table.insert(values, string.format(" at %.1f dBm", buffer(offset, 8):float()))
        offset = offset + 8
    end
    if role == BROADCAST then
        tree:add(fields.sending_end, from_receiver and "receiver" or "transmitter")
        if from_receiver then table.insert(values, " from the receiver") end
        addressees = { to_anyone and "anyone" or "neighbours" }
    end

    info.cols.protocol = "CSMA"
    info.cols.src = link
    info.cols.dst = table.concat(addressees, ", ")
    info.cols.info = when .. ": " .. kind .. " (" .. roles[role] .. ")" .. table.concat(values)
    return offset
end

DissectorTable.get("wtap_encap"):add((wtap_encaps or wtap).USER0, csma)
