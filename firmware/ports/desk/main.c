/* One MAC as a process on this computer. Its standard input and output are the serial line,
 * so what it prints passes between the frames, as on a board. */
#define _DEFAULT_SOURCE

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/time.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

#include "hosted.h"

extern const mac_definition the_mac;
/* A MAC that runs a library moves it there, so that reports name that library's lines. */
const void *desk_origin = &the_mac;

static mac_definition mac;
static uint8_t outgoing[4096];
static size_t outgoing_size;
static volatile bool waits_for_debugger = true;

static const mac_definition *running_mac(const void **origin)
{
    *origin = desk_origin;
    return &mac;
}

static void guard_state(void)
{
    mac = the_mac;
#ifndef MAC_SANITIZED /* which has guards of its own, and says more */
    void *state = guarded_state(mac.state_size);
    if (state) mac.state = state;
    report_crashes();
#endif
}

static void flush_line(void)
{
    fflush(stdout); /* or an unfinished line could land inside a later frame */
    for (size_t done = 0; done < outgoing_size;) {
        ssize_t written = write(STDOUT_FILENO, outgoing + done, outgoing_size - done);
        if (written <= 0) _exit(0);
        done += (size_t)written;
    }
    outgoing_size = 0;
}

void serial_put(uint8_t byte)
{
    if (outgoing_size == sizeof outgoing) flush_line();
    outgoing[outgoing_size++] = byte;
}

/* A MAC in an endless loop would never see the line close. */
static void leave_if_orphaned(int number)
{
    struct pollfd line = {.fd = STDIN_FILENO, .events = POLLHUP};
    if (poll(&line, 1, 0) > 0) _exit(1);
}

static bool is_traced(void)
{
    char line[256];
    int tracer = 0;
    FILE *status = fopen("/proc/self/status", "r");
    while (status && fgets(line, sizeof line, status)) sscanf(line, "TracerPid: %d", &tracer);
    if (status) fclose(status);
    return tracer != 0;
}

/* Where there is no /proc, the debugger has to clear the variable. */
static void wait_for_debugger(void)
{
#ifdef PR_SET_PTRACER
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY); /* Yama would let only an ancestor attach */
#endif
    while (waits_for_debugger && !is_traced()) {
        usleep(50000);
        leave_if_orphaned(0);
    }
}

int main(int argument_count, char **arguments)
{
    signal(SIGINT, SIG_IGN); /* the parent ends the run, at a safe moment */
    signal(SIGTERM, SIG_IGN);
    sigaction(SIGVTALRM,
              &(struct sigaction){.sa_handler = leave_if_orphaned, .sa_flags = SA_RESTART}, NULL);
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){{1, 0}, {1, 0}}, NULL);
    setvbuf(stdout, NULL, _IOLBF, 0);
    if (argument_count > 1) wait_for_debugger();

    guard_state();
    report_stalls();
    serial_begin(&mac);
    uint8_t incoming[4096];
    for (;;) {
        flush_line();
        ssize_t size = read(STDIN_FILENO, incoming, sizeof incoming);
        if (size <= 0) return 0;
        for (ssize_t i = 0; i < size; i++) serial_take(incoming[i]);
    }
}
