/* From reset to main, and from a fault to a reason that the run can show. */
#include "kit_helpers.h"
#include "mps2.h"

#define CONFIGURATION REGISTER(0xE000ED14)
#define FAULT_STATUS REGISTER(0xE000ED28)
#define FAULT_ADDRESS REGISTER(0xE000ED34)
#define COPROCESSOR_ACCESS REGISTER(0xE000ED88)
#define MPU_CONTROL REGISTER(0xE000ED94)
#define MPU_REGION REGISTER(0xE000ED9C)
#define MPU_ATTRIBUTES REGISTER(0xE000EDA0)

enum { TRAP_DIVISION = 1 << 4, ADDRESS_IS_KNOWN = 1 << 7, DIVIDED_BY_ZERO = 1 << 25 };
enum { NO_ACCESS = 0, READ_ONLY = 6, MPU_ON_OVER_DEFAULT_MAP = 5 };

int main(void);
void on_reset(void);
void report_fault(uint32_t stack, uint32_t address);

static void protect(uint32_t region, uint32_t base, uint32_t size_bits, uint32_t access)
{
    MPU_REGION = base | 0x10 | region;
    MPU_ATTRIBUTES = access << 24 | (size_bits - 1) << 1 | 1;
}

void on_reset(void)
{
    __asm__ volatile("cpsid i");
    COPROCESSOR_ACCESS |= 0xFu << 20; /* the FPU */
    CONFIGURATION |= TRAP_DIVISION;
    /* Here "flash" is RAM, and unused addresses read as zero, so mistakes would pass unseen. */
    protect(0, 0, 29, NO_ACCESS);
    protect(1, 0, 22, READ_ONLY);
    protect(2, 0, 16, NO_ACCESS);
#ifdef MAC_METER
    protect(3, WATCH_GUARD, WATCH_GUARD_BITS, NO_ACCESS);
#endif
    MPU_CONTROL = MPU_ON_OVER_DEFAULT_MAP;
    __asm__ volatile("dsb; isb" ::: "memory");
    memcpy(data_start, data_image, (size_t)(data_end - data_start));
    memset(bss_start, 0, (size_t)(bss_end - bss_start));
    meter_begin();
    main();
}

__attribute__((used)) void report_fault(uint32_t stack, uint32_t address)
{
    char reason[56] = "a hard fault at 0x";
    if (FAULT_STATUS & DIVIDED_BY_ZERO) strcpy(reason, "a division by zero at 0x");
    if (FAULT_STATUS & ADDRESS_IS_KNOWN && watch_is_overrun(FAULT_ADDRESS)) {
        strcpy(reason, "it ran past the end of mac_state at 0x");
    }
    char *digit = reason + strlen(reason);
    for (int shift = 28; shift >= 0; shift -= 4) {
        *digit++ = "0123456789abcdef"[address >> shift & 15];
    }
    *digit = '\0';
    serial_give_up(stack < (uintptr_t)stack_bottom ? "the stack overflowed its 32 KB" : reason);
    for (;;) __asm__ volatile("wfi");
}

/* It takes the faulting address from the old stack, if that can be read, and starts a new one. */
__attribute__((naked)) static void on_fault(void)
{
    __asm__ volatile("mov r0, sp\n"
                     "ldr r2, =stack_bottom\n"
                     "cmp r0, r2\n"
                     "it hs\n"
                     "ldrhs r1, [r0, #24]\n"
                     "ldr r2, =stack_top\n"
                     "mov sp, r2\n"
                     "b report_fault\n"
                     ".ltorg");
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*reset)(void), (*non_maskable)(void), (*hard_fault)(void);
#ifdef MAC_METER
    void (*unused[11])(void), (*tick)(void), (*uart)(void);
} vectors = {stack_top, on_reset, on_fault, on_fault, {0}, watch_on_interrupt, watch_on_interrupt};
#else
} vectors = {stack_top, on_reset, on_fault, on_fault};
#endif
