/* Sets the MAC up from a `welcome`, and revises that as the site changes. */
#ifndef WELCOME_H
#define WELCOME_H

#include "csma.h"
#include "wire.h"

#define PROTOCOL_VERSION 1
/* What a `join` announces. */
#define FEATURES {"changing-site", "faded-control", "activation-cost"}

/* NULL on success, or else why this agent cannot run the link. */
const char *welcome_apply(const msgpack_object *welcome, csma *mac, const csma_radio *radio);

/* Takes in the `channel`, `neighbours` and `distances` of a `slot`, unless `reader` is malformed
 * or becomes so. NULL, or else why this agent cannot go on. */
const char *welcome_revise(wire_reader *reader, const msgpack_object *slot, csma *mac);

#endif
