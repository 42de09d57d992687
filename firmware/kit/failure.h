/* How a link says that it cannot go on. */
#ifndef FAILURE_H
#define FAILURE_H

#include "radio.h"

/* Makes the response a `failure`, unless it is one, and returns false.
 * The `format` is that of reason.h. */
bool fail_run(mac_radio *radio, const char *format, ...);

/* Names the macro of mac_limits.h that is too small. */
#define FAIL_BEYOND(radio, what, LIMIT) \
    fail_run(radio, what " is beyond " #LIMIT " = %u; build with a larger one", (uint64_t)(LIMIT))

#endif
