/* Which message of docs/protocol.md these bytes are. Once they pass, every read of them is safe. */
#ifndef MESSAGES_H
#define MESSAGES_H

#include "unpack.h"

#define PROTOCOL_VERSION 1

typedef enum {
    MESSAGE_SLOT,
    MESSAGE_WAKE,
    MESSAGE_ASKED,
    MESSAGE_REPLIES,
    MESSAGE_WELCOME,
    MESSAGE_PING,
    MESSAGE_STOP,
    MESSAGE_FOREIGN_WELCOME, /* of another version, so only `seq` is known to be there */
    MESSAGE_MALFORMED
} message_type;

message_type message_check(const uint8_t *bytes, size_t size);

#endif
