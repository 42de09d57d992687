/* With -DMAC_METER, for the runtime `qemu`: where a MAC is stuck, and whether it ran past its state. */
#ifndef WATCH_H
#define WATCH_H

#include "serial.h"

#ifdef MAC_METER
/* The same MAC, with its state where memory ends. */
const mac_definition *watch_guard(const mac_definition *mac);
bool watch_is_overrun(uint32_t address);
void watch_enter(void);
void watch_leave(uintptr_t callback);
void watch_on_interrupt(void);
#else
#define watch_guard(mac) (mac)
#define watch_is_overrun(address) false
#endif

enum { WATCH_GUARD = 0x20300000, WATCH_GUARD_BITS = 20 };

#endif
