/* With -DMAC_METER: after each callback, a frame of four little-endian words that is no message.
 * They are the callback's address, its ticks of the 25 MHz timer, its stack, and the deepest that
 * the whole stack has been. Under QEMU's -icount, ticks stand for instructions. */
#ifdef MAC_METER
#include "meter.h"

#include "framing.h"
#include "serial.h"
#include "watch.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define TIMER_CONTROL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004) /* it counts down */
#define TIMER_RELOAD REGISTER(0x40000008)
#define PAINT 0xA5C3E187u

extern uint32_t stack_bottom[], stack_top[];

static uint32_t began, ticks, pauses, deepest;
static uint32_t *entered_at;

/* The lowest word that was used since the last call. The stack below this frame is painted anew. */
static uint32_t *low_water_mark(void)
{
    volatile uint32_t *word = stack_bottom, *now;
    __asm__ volatile("mov %0, sp" : "=r"(now));
    while (word < now && *word == PAINT) word++;
    uint32_t *lowest = (uint32_t *)word;
    while (word < now) *word++ = PAINT;
    if (deepest == 0) lowest = (uint32_t *)now; /* nothing was painted yet */
    uint32_t depth = 4 * (uint32_t)(stack_top - lowest);
    if (depth > deepest) deepest = depth;
    return lowest;
}

void meter_begin(void)
{
    TIMER_RELOAD = TIMER_VALUE = UINT32_MAX;
    TIMER_CONTROL = 1;
    low_water_mark();
}

void meter_enter(void)
{
    entered_at = __builtin_dwarf_cfa();
    low_water_mark();
    ticks = pauses = 0;
    watch_enter();
    began = TIMER_VALUE;
}

void meter_pause(void)
{
    if (pauses++ == 0) ticks += began - TIMER_VALUE;
}

void meter_resume(void)
{
    if (--pauses == 0) began = TIMER_VALUE;
}

void meter_leave(uintptr_t callback)
{
    meter_pause();
    watch_leave(callback);
    const uint32_t stack = 4 * (uint32_t)(entered_at - low_water_mark());
    const uint32_t words[] = {callback & ~1u, ticks, stack, deepest};
    framing_write((const uint8_t *)words, sizeof words, serial_put);
}
#else
typedef int no_meter; /* C allows no empty file */
#endif
