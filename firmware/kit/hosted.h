/* For the ports that run on a computer: they say where a MAC is stuck, or ran past its state.
 * A report is a line of its own: byte 1, "busy" or "overrun", and then the calls on the stack,
 * innermost first, each as its distance from `the_mac` in hexadecimal. */
#ifndef HOSTED_H
#define HOSTED_H

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <unwind.h>

#include "mac.h"

enum { GUARD_BYTES = 1 << 20 };

/* The port's: the MAC that is running, and its `the_mac` as the compiler laid it down. */
static const mac_definition *running_mac(const mac_definition **original);

/* It ends where memory does, so that an overrun crashes, and does not quietly change other things. */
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

static void report_stack(const char *title, const mac_definition *original)
{
    stack_report report = {.origin = (uintptr_t)original, .size = strlen(title)};
    memcpy(report.text, title, report.size);
    _Unwind_Backtrace(add_call, &report);
    report.text[report.size++] = '\n';
    if (write(STDOUT_FILENO, report.text, report.size) < 0) _exit(1);
}

static void on_question(int number)
{
    (void)number;
    const int error = errno;
    const mac_definition *original;
    if (running_mac(&original)) report_stack("\1busy", original);
    errno = error;
}

/* The handler is used once, so the fault happens again and ends the process. */
static void on_bad_address(int number, siginfo_t *fault, void *context)
{
    (void)context;
    const mac_definition *original, *mac = running_mac(&original);
    if (mac && (uintptr_t)fault->si_addr - ((uintptr_t)mac->state + mac->state_size) < GUARD_BYTES) {
        report_stack("\1overrun", original);
    }
    raise(number);
}

static void report_stalls(void)
{
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_question, .sa_flags = SA_RESTART}, NULL);
}

static inline void report_overruns(void)
{
    const struct sigaction once = {.sa_sigaction = on_bad_address,
                                   .sa_flags = SA_SIGINFO | SA_RESETHAND};
    sigaction(SIGSEGV, &once, NULL);
    sigaction(SIGBUS, &once, NULL);
}

#endif
