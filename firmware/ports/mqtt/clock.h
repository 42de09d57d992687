/* Seconds on a clock that never steps. The file that includes this asks for POSIX. */
#ifndef CLOCK_H
#define CLOCK_H

#include <time.h>

static inline double clock_now_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

#endif
