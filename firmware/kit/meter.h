/* Hooks for a port that measures a MAC's callbacks. Without -DMAC_METER they cost nothing. */
#ifndef METER_H
#define METER_H

#include <stdint.h>

#ifdef MAC_METER
void meter_begin(void);
void meter_enter(void);
void meter_leave(uintptr_t callback);
/* These go around work on messages, which a MAC on a real radio would not wait for. They nest. */
void meter_pause(void);
void meter_resume(void);
#else
#define meter_begin() (void)0
#define meter_enter() (void)0
#define meter_leave(callback) (void)0
#define meter_pause() (void)0
#define meter_resume() (void)0
#endif

#endif
