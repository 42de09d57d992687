/* With -DMAC_METER, for the runtime `qemu`: finds where a MAC is stuck, and measures its callbacks. */
#include "kit_helpers.h"
#include "mps2.h"

#ifdef MAC_METER
/* A byte that comes in while a callback runs asks where it is. There are no tables to unwind the
 * stack by, so a timer samples it, and the sample with the least on the stack is taken for the
 * loop. The report is that of kit/hosted.h. */
#define TICK_CONTROL REGISTER(0xE000E010)
#define TICK_RELOAD REGISTER(0xE000E014)
#define TICK_VALUE REGISTER(0xE000E018)

enum { TICK_ON = 7, SAMPLES = 3000, STACKED_LR = 5, STACKED_PC = 6 };

void watch_sample(const uint32_t *stacked);

static mac_definition guarded;
static struct {
    const uint32_t *shallowest;
    uint32_t samples_left, address, caller, callback;
} watch;

const mac_definition *watch_guard(const mac_definition *mac)
{
    const uintptr_t state = WATCH_GUARD - mac->state_size;
    guarded = *mac;
    if ((uintptr_t)bss_end + HEAP_BYTES <= state) guarded.state = (mac_state *)state;
    return &guarded;
}

static void put_address(uint32_t address)
{
    serial_put(' ');
    for (int shift = 28; shift >= 0; shift -= 4) {
        serial_put((uint8_t) "0123456789abcdef"[(address - (uintptr_t)&the_mac) >> shift & 15]);
    }
}

__attribute__((used)) void watch_sample(const uint32_t *stacked)
{
    TICK_CONTROL = 0;
    UART_INTERRUPT_CLEAR = RECEIVED;
    if (UART_STATE & RECEIVED) (void)UART_DATA;
    if (watch.samples_left == 0) {
        watch.samples_left = SAMPLES;
        watch.shallowest = NULL;
        watch.callback = 0;
    }
    if (stacked > watch.shallowest) {
        watch.shallowest = stacked;
        watch.address = stacked[STACKED_PC];
        watch.caller = stacked[STACKED_LR] - 2;
    }
    if (--watch.samples_left > 0) {
        TICK_RELOAD = 400 + watch.samples_left % 97; /* uneven, or it could keep step with the loop */
        TICK_VALUE = 0;
        TICK_CONTROL = TICK_ON;
        return;
    }
    for (const char *letter = "\1busy"; *letter; letter++) serial_put((uint8_t)*letter);
    put_address(watch.address);
    put_address(watch.caller);
    put_address(watch.callback);
    serial_put('\n');
}

__attribute__((naked)) void watch_on_interrupt(void)
{
    __asm__ volatile("mov r0, sp\n"
                     "b watch_sample");
}

/* After each callback, the meter sends a frame of four little-endian words that is no message.
 * They are the callback's address, its ticks of the 25 MHz timer, its stack, and the deepest that
 * the whole stack has been. Under QEMU's -icount, ticks stand for instructions. */
#define TIMER_CONTROL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004) /* it counts down */
#define TIMER_RELOAD REGISTER(0x40000008)
#define PAINT 0xA5C3E187u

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
    /* The UART may interrupt only while a callback runs. */
    UART_INTERRUPT_CLEAR = RECEIVED;
    NVIC_UNPEND = UART_IRQ;
    if (UART_STATE & RECEIVED) NVIC_PEND = UART_IRQ;
    __asm__ volatile("cpsie i" ::: "memory");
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
    __asm__ volatile("cpsid i" ::: "memory");
    /* Steps that follow each other without end are never seen at the top of the stack. */
    watch.callback = callback & ~1u;
    const uint32_t stack = 4 * (uint32_t)(entered_at - low_water_mark());
    const uint32_t words[] = {callback & ~1u, ticks, stack, deepest};
    framing_write((const uint8_t *)words, sizeof words, serial_put);
}
#endif
