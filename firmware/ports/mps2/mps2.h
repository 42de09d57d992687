/* What the files of this port share: the UART, the memory, and the entries of watch.c. */
#ifndef MPS2_H
#define MPS2_H

#include "serial.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define UART_DATA REGISTER(0x40004000)
#define UART_STATE REGISTER(0x40004004)
#define UART_CONTROL REGISTER(0x40004008)
#define UART_INTERRUPT_CLEAR REGISTER(0x4000400C)
#define UART_DIVIDER REGISTER(0x40004010)
#define NVIC_ENABLE REGISTER(0xE000E100)
#define NVIC_PEND REGISTER(0xE000E200)
#define NVIC_UNPEND REGISTER(0xE000E280)

enum { SENDING = 1, RECEIVED = 2, SEND_AND_RECEIVE = 3, INTERRUPT_ON_RECEIVE = 8, UART_IRQ = 1 };
enum { HEAP_BYTES = 1 << 20, WATCH_GUARD = 0x20300000, WATCH_GUARD_BITS = 20 };

extern const mac_definition the_mac;
extern uint32_t stack_bottom[], stack_top[];
extern char data_start[], data_end[], data_image[], bss_start[], bss_end[];

#ifdef MAC_METER
/* Returns the same MAC, with its state just below a region that the MPU forbids. */
const mac_definition *watch_guard(const mac_definition *mac);
#define watch_is_overrun(address) ((address) - WATCH_GUARD < 1 << WATCH_GUARD_BITS)
void watch_on_interrupt(void);
#else
#define watch_guard(mac) (mac)
#define watch_is_overrun(address) false
#endif

#endif
