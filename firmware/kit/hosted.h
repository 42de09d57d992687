/* For the ports that run on a computer: they say where a MAC is stuck, or has crashed.
 * A report is a line of its own: byte 1, "busy", "crash" or "overrun", and then the calls on
 * the stack, innermost first, each as its distance from an origin in hexadecimal. */
#ifndef HOSTED_H
#define HOSTED_H

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <unwind.h>

#include "serial.h"

enum { GUARD_BYTES = 1 << 20 };

/* The port provides this: the MAC that is running, and the origin, as a rule its `the_mac`. */
static const mac_definition *running_mac(const void **origin);

/* The state ends at an unmapped page, so that an overrun crashes and changes nothing else. */
static inline void *guarded_state(size_t size)
{
    const size_t page = (size_t)sysconf(_SC_PAGESIZE), room = (size / page + 1) * page;
    char *start = mmap(NULL, room + GUARD_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED || mprotect(start, room, PROT_READ | PROT_WRITE) != 0) return NULL;
    return start + room - size;
}

typedef struct {
    uintptr_t origin;
    size_t size;
    char text[512]; /* a pipe takes this much in one piece */
} stack_report;

static _Unwind_Reason_Code add_call(struct _Unwind_Context *context, void *argument)
{
    stack_report *report = argument;
    if (report->size + 2 * sizeof(uint64_t) + 2 > sizeof report->text) return _URC_END_OF_STACK;
    int was_interrupted = 0;
    uint64_t address = _Unwind_GetIPInfo(context, &was_interrupted);
    address -= report->origin + !was_interrupted; /* a return address is past its call */
    report->text[report->size++] = ' ';
    for (int shift = 60; shift >= 0; shift -= 4) {
        report->text[report->size++] = "0123456789abcdef"[address >> shift & 15];
    }
    return _URC_NO_REASON;
}

static void report_stack(const char *title, const void *origin)
{
    stack_report report = {.origin = (uintptr_t)origin, .size = strlen(title)};
    memcpy(report.text, title, report.size);
    _Unwind_Backtrace(add_call, &report);
    report.text[report.size++] = '\n';
    if (write(STDOUT_FILENO, report.text, report.size) < 0) _exit(1);
}

static void on_question(int number)
{
    const int error = errno;
    const void *origin;
    if (running_mac(&origin)) report_stack("\1busy", origin);
    errno = error;
}

/* Writes a byte with no buffer, as a signal handler has to. The loader of Contiki-NG uses it too. */
void put_at_once(uint8_t byte)
{
    if (write(STDOUT_FILENO, &byte, 1) < 0) _exit(1);
}

/* The handler is used once, so the signal then ends the process. */
static void on_crash(int number, siginfo_t *fault, void *context)
{
    const void *origin;
    const mac_definition *mac = running_mac(&origin);
    if (mac) {
        const uintptr_t beyond = (uintptr_t)fault->si_addr - (uintptr_t)mac->state - mac->state_size;
        const bool is_overrun = (number == SIGSEGV || number == SIGBUS) && beyond < GUARD_BYTES;
        report_stack(is_overrun ? "\1overrun" : "\1crash", origin);
    }
#ifdef MAC_NODES
    serial_send_crash_output(put_at_once);
#endif
    raise(number);
}

static void report_stalls(void)
{
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_question, .sa_flags = SA_RESTART}, NULL);
}

static inline void report_crashes(void)
{
    static char spare[1 << 16]; /* for a crash that came of a full stack */
    sigaltstack(&(stack_t){.ss_sp = spare, .ss_size = sizeof spare}, NULL);
    const struct sigaction once = {.sa_sigaction = on_crash,
                                   .sa_flags = SA_SIGINFO | SA_ONSTACK | (int)SA_RESETHAND};
    const int signals[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) sigaction(signals[i], &once, NULL);
}

#endif
