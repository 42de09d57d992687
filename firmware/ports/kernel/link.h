/* A link in the kernel. The kit checks what its MAC does, as anywhere, but no message is made. */
#ifndef LINK_H
#define LINK_H

#include "node.h"

#include "kernel_state.h" /* generated from spatial_csma/slotted/kernel/state.py */

typedef struct {
    kernel_radio *shared;
    kernel_air *air;
    int32_t heard, unread_heard;
    int32_t unread_reply, replies_end;
    mac_definition mac; /* with a state of its own */
    const mac_definition *macs[2], *original;
    node responder;
} kernel_link;

static inline kernel_link *link_of(const mac_radio *radio)
{
    return (kernel_link *)((uintptr_t)radio - offsetof(kernel_link, responder.radio));
}

/* A payload holds the values as a message packs them, which mac_value expects, and then the data. */
#define PACKED_REAL_BYTES 9

static inline const char *name_at(const kernel_air *air, int32_t name)
{
    return (const char *)air->names + name * KERNEL_NAME_BYTES;
}

static inline mac_values values_at(const kernel_air *air, int64_t payload, int32_t count)
{
    return (mac_values){(size_t)count, (const uint8_t *)(air->words + payload)};
}

#endif
