/* Which message of the air of nodes these bytes are. Once they pass, every read of them is safe. */
#ifndef REQUESTS_H
#define REQUESTS_H

#include "unpack.h"

typedef enum {
    REQUEST_TIMER,
    REQUEST_SENT,
    REQUEST_RECEIVED,
    REQUEST_RECEIVING,
    REQUEST_GENERATED,
    REQUEST_ASSESSED,
    REQUEST_LINE,
    REQUEST_START,
    REQUEST_BOOT,
    REQUEST_WELCOME, /* to a run of links */
    REQUEST_PING,
    REQUEST_STOP,
    REQUEST_MALFORMED
} request_type;

request_type request_check(const uint8_t *bytes, size_t size);

#endif
