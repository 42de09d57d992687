/* All that a board has to provide: a UART. Start a port to another one from this file. */
#include "mps2.h"

void serial_put(uint8_t byte)
{
    while (UART_STATE & SENDING) continue;
    UART_DATA = byte;
}

/* Interrupts are masked. A pending one still ends the sleep, so no handler is needed. */
static uint8_t next_byte(void)
{
    for (;;) {
        UART_INTERRUPT_CLEAR = RECEIVED;
        NVIC_UNPEND = UART_IRQ;
        if (UART_STATE & RECEIVED) return (uint8_t)UART_DATA;
        __asm__ volatile("wfi");
    }
}

int main(void)
{
    UART_DIVIDER = 25000000 / 115200;
    UART_CONTROL = SEND_AND_RECEIVE | INTERRUPT_ON_RECEIVE;
    NVIC_ENABLE = UART_IRQ;
    (void)UART_DATA; /* QEMU holds back bytes that came before the UART was on, until a read */
    serial_begin(watch_guard(&the_mac)); /* on another board, just &the_mac */
    for (;;) serial_take(next_byte());
}
