/* Sets the MAC up from a `welcome`. */
#ifndef WELCOME_H
#define WELCOME_H

#include "csma.h"
#include "wire.h"

#define PROTOCOL_VERSION 1

/* NULL on success, or else why this agent cannot run the link. */
const char *welcome_apply(const msgpack_object *welcome, csma *mac, const csma_radio *radio);

#endif
