#include "requests.h"

#include "fields.h"
#include "node_mac.h"

enum { TIME = FIRST_OWN_FORM, BYTES, PACKET, ROUTE };

#define EVENT SEQ, {"now", COUNT, REQUIRED, NULL}
#define HEARD                                                                   \
    {"channel", COUNT, REQUIRED, NULL}, {"power_dbm", REAL, REQUIRED, NULL}, \
    {"began", TIME, REQUIRED, NULL}

static const field RADIO[] = {
    {"channel", COUNT, REQUIRED, NULL},       {"tx_power_dbm", REAL, REQUIRED, NULL},
    {"turnaround_us", COUNT, REQUIRED, NULL}, {"assessment_us", COUNT, REQUIRED, NULL},
    {"backoff_us", COUNT, REQUIRED, NULL},    END,
};
static const field BOOT[] = {
    SEQ,
    {"version", COUNT, REQUIRED, NULL},    {"mac", PART, REQUIRED, ANY_KEYS},
    {"address", COUNT, REQUIRED, NULL},    {"key", COUNT, REQUIRED, NULL},
    {"radio", PART, REQUIRED, RADIO},      {"buffer", COUNT, REQUIRED, NULL},
    {"routing", PART, REQUIRED, ANY_KEYS}, {"sink", COUNT, OPTIONAL, NULL},
    {"routes", ROUTE, ARRAY, NULL},        {"flash", BYTES, OPTIONAL, NULL},
    {"packet_bytes", COUNT, OPTIONAL, NULL},
    END,
};
static const field BARE[] = {EVENT, END};
static const field SENT[] = {
    EVENT, {"outcome", TEXT, REQUIRED, NULL}, {"began", TIME, OPTIONAL, NULL}, END};
static const field RECEIVED[] = {EVENT, HEARD, {"data", BYTES, REQUIRED, NULL}, END};
static const field RECEIVING[] = {EVENT, HEARD, {"ends", TIME, REQUIRED, NULL}, END};
static const field GENERATED[] = {EVENT, {"packet", PACKET, REQUIRED, NULL}, END};
static const field ASSESSED[] = {
    EVENT, {"busy", FLAG, REQUIRED, NULL}, {"power_dbm", REAL, REQUIRED, NULL}, END};
static const field LINE[] = {EVENT, {"line", TEXT, REQUIRED, NULL}, END};
static const field WELCOME[] = {SEQ, END};

static const struct {
    const char *name;
    const field *fields;
} REQUESTS[] = {
    [REQUEST_TIMER] = {"timer", BARE},
    [REQUEST_SENT] = {"sent", SENT},
    [REQUEST_RECEIVED] = {"received", RECEIVED},
    [REQUEST_RECEIVING] = {"receiving", RECEIVING},
    [REQUEST_GENERATED] = {"generated", GENERATED},
    [REQUEST_ASSESSED] = {"assessed", ASSESSED},
    [REQUEST_LINE] = {"line", LINE},
    [REQUEST_START] = {"start", BARE},
    [REQUEST_BOOT] = {"boot", BOOT},
    [REQUEST_WELCOME] = {"welcome", WELCOME},
    [REQUEST_PING] = {"ping", ANY_KEYS},
    [REQUEST_STOP] = {"stop", STOP},
};

static bool has_own_form(packed value, unsigned form)
{
    const packed_type type = unpack_type(value);
    const size_t count = unpack_run(value).count;
    switch (form) {
    case TIME: return type == PACKED_COUNT || type == PACKED_NEGATIVE;
    case BYTES: return type == PACKED_BYTES;
    case PACKET: return type == PACKED_BYTES && count >= 8 && count <= NODE_PAYLOAD_BYTES;
    default: return count == 2 && is_array_of(value, COUNT, NULL);
    }
}

request_type request_check(const uint8_t *bytes, size_t size)
{
    if (!unpack_is_whole(bytes, size)) return REQUEST_MALFORMED;
    packed name = unpack_find(bytes, "type");
    for (size_t type = 0; type < REQUEST_MALFORMED; type++) {
        if (unpack_is(name, REQUESTS[type].name) && has_fields(bytes, REQUESTS[type].fields)) {
            return (request_type)type;
        }
    }
    return REQUEST_MALFORMED;
}
