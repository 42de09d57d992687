#include "messages.h"

#include "fields.h"
#include "mac_limits.h"

enum { LINK = FIRST_OWN_FORM, MINI_SLOT, KIND, DATA, VALUES };

static const field CHANNEL[] = {
    {"link_distance", REAL, REQUIRED, NULL}, {"path_loss_exponent", REAL, REQUIRED, NULL},
    {"sir_threshold", REAL, REQUIRED, NULL}, {"close_in_radius", REAL, REQUIRED, NULL},
    {"steepness", REAL, OPTIONAL, NULL},     {"clear_success", REAL, OPTIONAL, NULL},
    END,
};
static const field TRANSCEIVER[] = {
    {"tx_power_dbm", REAL, OPTIONAL, NULL}, {"noise_dbm", REAL, OPTIONAL, NULL},
    {"busy_dbm", REAL, OPTIONAL, NULL},     {"untold", FLAG, OPTIONAL, NULL},
    END,
};
static const field NEIGHBOUR[] = {
    {"link", LINK, REQUIRED, NULL},
    {"distance", REAL, REQUIRED, NULL},
    {"neighbours", LINK, REQUIRED | ARRAY, NULL},
    END,
};
static const field HEARD[] = {
    {"mini_slot", MINI_SLOT, REQUIRED, NULL}, {"outcome", TEXT, REQUIRED, NULL},
    {"sender", LINK, OPTIONAL, NULL},         {"kind", KIND, OPTIONAL, NULL},
    {"values", VALUES, OPTIONAL, NULL},       {"data", DATA, OPTIONAL, NULL},
    {"end", TEXT, OPTIONAL, NULL},            {"power_dbm", REAL, OPTIONAL, NULL},
    END,
};
static const field QUESTION[] = {
    {"asker", LINK, REQUIRED, NULL},
    {"kind", KIND, REQUIRED, NULL},
    {"values", VALUES, OPTIONAL, NULL},
    END,
};
static const field REPLY[] = {
    {"link", LINK, REQUIRED, NULL}, {"values", VALUES, OPTIONAL, NULL}, END};

static const field SLOT[] = {
    SEQ,
    {"slot", COUNT, REQUIRED, NULL},      {"acked", FLAG, OPTIONAL, NULL},
    {"arrivals", COUNT, OPTIONAL, NULL},  {"active", LINK, ARRAY, NULL},
    {"backlog", COUNT, OPTIONAL, NULL},   {"padding", COUNT, OPTIONAL, NULL},
    {"distances", REAL, ARRAY, NULL},     {"explain", FLAG, OPTIONAL, NULL},
    {"neighbours", PART, ARRAY, NEIGHBOUR}, {"channel", PART, OPTIONAL, CHANNEL},
    {"ack_power_dbm", REAL, OPTIONAL, NULL}, {"ages", LINK, ARRAY, NULL},
    END,
};
static const field WAKE[] = {
    SEQ, {"mini_slot", MINI_SLOT, REQUIRED, NULL}, {"heard", PART, ARRAY, HEARD}, END,
};
static const field ASKED[] = {SEQ, {"questions", PART, REQUIRED | ARRAY, QUESTION}, END};
static const field REPLIES[] = {SEQ, {"replies", PART, ARRAY, REPLY}, END};
static const field ANY_WELCOME[] = {SEQ, {"version", COUNT, REQUIRED, NULL}, END};
static const field WELCOME[] = {
    SEQ,
    {"version", COUNT, REQUIRED, NULL}, {"link", LINK, REQUIRED, NULL},
    {"name", TEXT, REQUIRED, NULL},     {"links", LINK, REQUIRED, NULL},
    {"seed", COUNT, REQUIRED, NULL},    {"channel", PART, REQUIRED, CHANNEL},
    {"mac", PART, REQUIRED, ANY_KEYS},  {"neighbours", PART, REQUIRED | ARRAY, NEIGHBOUR},
    {"patience", REAL, REQUIRED, NULL}, {"buffer", COUNT, OPTIONAL, NULL},
    {"radio", PART, OPTIONAL, TRANSCEIVER},
    END,
};

static const struct {
    const char *name;
    const field *fields;
} MESSAGES[] = {
    [MESSAGE_SLOT] = {"slot", SLOT},          [MESSAGE_WAKE] = {"wake", WAKE},
    [MESSAGE_ASKED] = {"asked", ASKED},       [MESSAGE_REPLIES] = {"replies", REPLIES},
    [MESSAGE_WELCOME] = {"welcome", WELCOME}, [MESSAGE_PING] = {"ping", ANY_KEYS},
    [MESSAGE_STOP] = {"stop", STOP},
};

static bool has_own_form(packed value, unsigned form)
{
    const packed_type type = unpack_type(value);
    const packed_run run = unpack_run(value);
    switch (form) {
    case LINK: return type == PACKED_COUNT && unpack_count(value) <= UINT32_MAX;
    case MINI_SLOT: return type == PACKED_COUNT && unpack_count(value) <= MAC_MAX_MINI_SLOTS;
    case KIND: return type == PACKED_TEXT && utf8_length(run.at, run.count) <= MAC_MAX_KIND;
    case DATA: return type == PACKED_BYTES && run.count <= MAC_MAX_DATA;
    default: return run.count <= MAC_MAX_VALUES && is_array_of(value, REAL, NULL);
    }
}

message_type message_check(const uint8_t *bytes, size_t size)
{
    if (!unpack_is_whole(bytes, size)) return MESSAGE_MALFORMED;
    packed name = unpack_find(bytes, "type");
    if (unpack_is(name, "welcome") && has_fields(bytes, ANY_WELCOME) &&
        unpack_count(unpack_find(bytes, "version")) != PROTOCOL_VERSION) {
        return MESSAGE_FOREIGN_WELCOME;
    }
    for (size_t type = 0; type < sizeof MESSAGES / sizeof *MESSAGES; type++) {
        if (unpack_is(name, MESSAGES[type].name) && has_fields(bytes, MESSAGES[type].fields)) {
            return (message_type)type;
        }
    }
    return MESSAGE_MALFORMED;
}
