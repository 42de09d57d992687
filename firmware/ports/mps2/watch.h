/* With -DMAC_METER, for the runtime `qemu`: where a MAC is stuck, and whether it ran past its state. */
#ifndef WATCH_H
#define WATCH_H

#include "serial.h"

#ifdef MAC_METER
/* Returns the same MAC, with its state just below a region that the MPU forbids. */
const mac_definition *watch_guard(const mac_definition *mac);
bool watch_is_overrun(uint32_t address);
void watch_on_interrupt(void);
#else
#define watch_guard(mac) (mac)
#define watch_is_overrun(address) false
#endif

enum { WATCH_GUARD = 0x20300000, WATCH_GUARD_BITS = 20 };

#endif
