/* Where a plan goes once it has been checked: into a message, or into the kernel's air. */
#ifndef PLAN_H
#define PLAN_H

#include "radio.h"

void plan_frame(mac_radio *radio, const mac_frame *frame);
/* With NULL for `only_on`, the link is woken at `until`. */
void plan_listen(mac_radio *radio, unsigned start, unsigned until, const mac_event *only_on);
/* It goes to the neighbours in `asked`: ascending and once each, whatever the MAC gave. */
void plan_ask(mac_radio *radio, mac_links asked, const char *kind, const double *values,
              size_t value_count);
void plan_reply(mac_radio *radio, const double *values, size_t value_count);

/* Adds what a plan says of the link, once the MAC has had its turn. */
void plan_finish(mac_radio *radio);

static inline bool plan_includes(mac_links links, uint32_t link)
{
    for (size_t i = 0; i < links.count; i++) {
        if (links.links[i] == link) return true;
    }
    return false;
}

#endif
