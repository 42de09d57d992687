#include "welcome.h"

#include <stdio.h>

/* The emulator allows no link more neighbours than this. */
#define LONGEST_LIST 500
#define LONGEST_POLICY_NAME 100
#define ONE_POLICY "this agent has only the policy spatial-csma"
#define QUOTE(text) #text
#define VALUE_OF(macro) QUOTE(macro)
#define TABLE_IS_FULL \
    "the neighbour table holds " VALUE_OF(CSMA_MAX_NEIGHBOURS) " links, and this link has more; " \
    "build with a larger CSMA_MAX_NEIGHBOURS"

static csma_channel read_channel(wire_reader *reader, const msgpack_object *channel)
{
    return (csma_channel){
        .link_distance = wire_real(reader, wire_find(channel, "link_distance")),
        .path_loss_exponent = wire_real(reader, wire_find(channel, "path_loss_exponent")),
        .sir_threshold = wire_real(reader, wire_find(channel, "sir_threshold")),
        .steepness = wire_real_or(reader, wire_find(channel, "steepness"), 1),
        .clear_success = wire_real_or(reader, wire_find(channel, "clear_success"), 1),
    };
}

/* As many as the table holds. They last until the next call. */
static const csma_neighbour *read_neighbours(wire_reader *reader, msgpack_object_array listed)
{
    static csma_neighbour neighbours[CSMA_MAX_NEIGHBOURS];
    static uint32_t lists[CSMA_MAX_NEIGHBOURS][LONGEST_LIST];
    for (size_t i = 0; i < listed.size && i < CSMA_MAX_NEIGHBOURS; i++) {
        const msgpack_object *entry = &listed.ptr[i];
        neighbours[i] = (csma_neighbour){
            .link = (uint32_t)wire_count(reader, wire_find(entry, "link"), UINT32_MAX),
            .distance = wire_real(reader, wire_find(entry, "distance")),
            .neighbours = lists[i],
            .neighbour_count =
                wire_links(reader, wire_find(entry, "neighbours"), lists[i], LONGEST_LIST),
        };
    }
    return neighbours;
}

static csma_config read_config(wire_reader *reader, const msgpack_object *welcome)
{
    const csma_channel channel = read_channel(reader, wire_find(welcome, "channel"));
    const msgpack_object *mac = wire_find(welcome, "mac");
    const msgpack_object *weight = wire_find(mac, "weight"), *access = wire_find(mac, "access");
    uint64_t buffer = wire_count_or(reader, wire_find(welcome, "buffer"), INT64_MAX, UINT32_MAX);
    csma_config config = {
        .seed = wire_count(reader, wire_find(welcome, "seed"), UINT64_MAX),
        .link = (uint32_t)wire_count(reader, wire_find(welcome, "link"), UINT32_MAX),
        .links = (uint32_t)wire_count(reader, wire_find(welcome, "links"), UINT32_MAX),
        .buffer = buffer < UINT32_MAX ? (uint32_t)buffer : UINT32_MAX,
        .link_distance = channel.link_distance,
        .path_loss_exponent = channel.path_loss_exponent,
        .sir_threshold = channel.sir_threshold,
        .steepness = channel.steepness,
        .clear_success = channel.clear_success,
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

/* It lasts until the next call. A long name is left out, as cutting it could split a character. */
static const char *refuse_policy(const msgpack_object *name)
{
    static char reason[sizeof ONE_POLICY ", not ''" + LONGEST_POLICY_NAME];
    if (!name || name->type != MSGPACK_OBJECT_STR) return ONE_POLICY;
    if (name->via.str.size == 0 || name->via.str.size > LONGEST_POLICY_NAME) return ONE_POLICY;
    snprintf(reason, sizeof reason, ONE_POLICY ", not '%.*s'", (int)name->via.str.size,
             name->via.str.ptr);
    return reason;
}

const char *welcome_apply(const msgpack_object *welcome, csma *mac, const csma_radio *radio)
{
    wire_reader reader = {false};

    if (wire_count(&reader, wire_find(welcome, "version"), UINT64_MAX) != PROTOCOL_VERSION) {
        return "this agent speaks only protocol version " VALUE_OF(PROTOCOL_VERSION);
    }
    const msgpack_object *policy = wire_find(wire_find(welcome, "mac"), "policy");
    if (!wire_is(policy, "spatial-csma")) return refuse_policy(policy);
    csma_config config = read_config(&reader, welcome);
    msgpack_object_array listed = wire_array(&reader, wire_find(welcome, "neighbours"));
    const csma_neighbour *neighbours = read_neighbours(&reader, listed);
    const msgpack_object *told = wire_find(wire_find(welcome, "mac"), "activation_cost");
    double cost = wire_is(told, "auto") ? CSMA_AUTO_COST : wire_real_or(&reader, told, 0);
    if (reader.malformed) return "the welcome lacks a key, or has one of the wrong type";

    csma_status status = csma_init(mac, &config, radio, neighbours, listed.size);
    if (status == CSMA_OK) status = csma_set_activation_cost(mac, cost);
    if (status == CSMA_TOO_MANY_NEIGHBOURS) return TABLE_IS_FULL;
    return status == CSMA_OK ? NULL : "a setting in the welcome is out of range";
}

const char *welcome_revise(wire_reader *reader, const msgpack_object *slot, csma *mac)
{
    const msgpack_object *new_channel = wire_find(slot, "channel");
    const msgpack_object *new_neighbours = wire_find(slot, "neighbours");
    msgpack_object_array listed = wire_array(reader, new_neighbours);
    /* First, because so many neighbours can also overflow `active`, which looks malformed. */
    if (listed.size > CSMA_MAX_NEIGHBOURS) return TABLE_IS_FULL;

    const csma_neighbour *neighbours = read_neighbours(reader, listed);
    csma_channel channel = new_channel ? read_channel(reader, new_channel) : (csma_channel){0};
    msgpack_object_array distances = wire_array(reader, wire_find(slot, "distances"));
    for (size_t i = 0; i < distances.size; i++) wire_real(reader, &distances.ptr[i]);
    if (reader->malformed) return NULL;

    if (new_channel) csma_set_channel(mac, &channel);
    if (new_neighbours) csma_set_neighbours(mac, neighbours, listed.size);
    for (size_t i = 0; i < distances.size; i++) {
        csma_set_distance(mac, i, wire_real(reader, &distances.ptr[i]));
    }
    return NULL;
}
