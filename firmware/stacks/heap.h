/* The whole process allocates from one block of memory, so that a copy of it restores the heap. */
#ifndef HEAP_H
#define HEAP_H

#include <stdbool.h>
#include <stddef.h>

enum { HEAP_BYTES = 1 << 28 };

/* The first `heap_used()` bytes hold all of the heap's state. */
void *heap_start(void);
size_t heap_used(void);

/* A bad `free` aborts. With this it does not say why. */
extern bool heap_is_quiet;

#endif
