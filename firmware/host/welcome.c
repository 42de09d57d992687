#include "welcome.h"

/* The emulator allows no link more neighbours than this. */
#define LONGEST_LIST 500
#define QUOTE(text) #text
#define VALUE_OF(macro) QUOTE(macro)

static csma_config read_config(wire_reader *reader, const msgpack_object *welcome)
{
    const msgpack_object *channel = wire_find(welcome, "channel"), *mac = wire_find(welcome, "mac");
    const msgpack_object *weight = wire_find(mac, "weight"), *access = wire_find(mac, "access");
    csma_config config = {
        .seed = wire_count(reader, wire_find(welcome, "seed"), UINT64_MAX),
        .link = (uint32_t)wire_count(reader, wire_find(welcome, "link"), UINT32_MAX),
        .links = (uint32_t)wire_count(reader, wire_find(welcome, "links"), UINT32_MAX),
        .buffer =
            (uint32_t)wire_count_or(reader, wire_find(welcome, "buffer"), UINT32_MAX, UINT32_MAX),
        .link_distance = wire_real(reader, wire_find(channel, "link_distance")),
        .path_loss_exponent = wire_real(reader, wire_find(channel, "path_loss_exponent")),
        .sir_threshold = wire_real(reader, wire_find(channel, "sir_threshold")),
        .steepness = wire_real_or(reader, wire_find(channel, "steepness"), 1),
        .clear_success = wire_real_or(reader, wire_find(channel, "clear_success"), 1),
        .access = wire_is(access, "two-hop") ? CSMA_TWO_HOP_ACCESS : wire_real(reader, access),
        .weight = CSMA_LOG,
        .window = (uint16_t)wire_count(reader, wire_find(mac, "window"), UINT16_MAX),
        .parallel = wire_is(wire_find(mac, "updates"), "parallel"),
    };
    if (wire_is(weight, "loglog")) config.weight = CSMA_LOGLOG;
    if (wire_is(weight, "log1p")) config.weight = CSMA_LOG1P;
    if (config.weight == CSMA_LOG && !wire_is(weight, "log")) reader->malformed = true;
    return config;
}

const char *welcome_apply(const msgpack_object *welcome, csma *mac, const csma_radio *radio)
{
    static csma_neighbour neighbours[CSMA_MAX_NEIGHBOURS];
    static uint32_t lists[CSMA_MAX_NEIGHBOURS][LONGEST_LIST];
    wire_reader reader = {false};

    if (wire_count(&reader, wire_find(welcome, "version"), UINT64_MAX) != PROTOCOL_VERSION) {
        return "this agent speaks only protocol version " VALUE_OF(PROTOCOL_VERSION);
    }
    if (!wire_is(wire_find(wire_find(welcome, "mac"), "policy"), "spatial-csma")) {
        return "this agent has only the policy spatial-csma";
    }
    csma_config config = read_config(&reader, welcome);
    msgpack_object_array listed = wire_array(&reader, wire_find(welcome, "neighbours"));
    for (size_t i = 0; i < listed.size && i < CSMA_MAX_NEIGHBOURS; i++) {
        const msgpack_object *entry = &listed.ptr[i];
        neighbours[i] = (csma_neighbour){
            .link = (uint32_t)wire_count(&reader, wire_find(entry, "link"), UINT32_MAX),
            .distance = wire_real(&reader, wire_find(entry, "distance")),
            .neighbours = lists[i],
            .neighbour_count =
                wire_links(&reader, wire_find(entry, "neighbours"), lists[i], LONGEST_LIST),
        };
    }
    if (reader.malformed) return "the welcome lacks a key, or has one of the wrong type";

    csma_status status = csma_init(mac, &config, radio, neighbours, listed.size);
    if (status == CSMA_TOO_MANY_NEIGHBOURS) {
        return "the neighbour table holds " VALUE_OF(CSMA_MAX_NEIGHBOURS) " links, and this link "
               "has more; build with a larger CSMA_MAX_NEIGHBOURS";
    }
    return status == CSMA_OK ? NULL : "a setting in the welcome is out of range";
}
