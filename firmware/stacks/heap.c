/* These functions replace the C library's, also for its own calls, as from `strdup`. */
#include "mote.h"

#include <errno.h>
#include <malloc.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LEAST_ORDER = 4, ORDERS = 28, IN_USE = 0x55534544 };

/* This lies just before each block, which has 2 to the power of `order` bytes. */
typedef struct header {
    _Alignas(max_align_t) struct header *next_free;
    uint32_t order, state;
} header;

static struct {
    size_t used;
    header *free[ORDERS];
    _Alignas(max_align_t) char blocks[HEAP_BYTES - 4096];
} heap;

bool heap_is_quiet;

void *heap_start(void) { return &heap; }
size_t heap_used(void) { return (size_t)(heap.blocks - (char *)&heap) + heap.used; }

static void *take(size_t alignment, size_t size)
{
    uint32_t order = LEAST_ORDER;
    while (order < ORDERS && (size_t)1 << order < size) order++;
    header *block = order < ORDERS ? heap.free[order] : NULL;
    if (block && (uintptr_t)(block + 1) % alignment == 0) {
        heap.free[order] = block->next_free;
    } else {
        const size_t start = heap.used + -(uintptr_t)(heap.blocks + heap.used + sizeof *block) % alignment;
        const size_t end = start + sizeof *block + ((size_t)1 << order);
        if (end > sizeof heap.blocks) {
            errno = ENOMEM;
            return NULL;
        }
        block = (header *)(heap.blocks + start);
        heap.used = end;
    }
    *block = (header){.order = order, .state = IN_USE};
    /* The block is cleared, or it could show what a rewound tick wrote. */
    return memset(block + 1, 0, (size_t)1 << order);
}

static header *header_of(void *memory)
{
    header *block = (header *)memory - 1;
    if ((uintptr_t)block - (uintptr_t)heap.blocks >= heap.used || block->state != IN_USE) {
        if (!heap_is_quiet) fputs("a double free, or one of memory that is not from malloc\n", stderr);
        abort();
    }
    return block;
}

void free(void *memory)
{
    if (!memory) return;
    header *block = header_of(memory);
    *block = (header){.next_free = heap.free[block->order], .order = block->order};
    heap.free[block->order] = block;
}

size_t malloc_usable_size(void *memory) { return memory ? (size_t)1 << header_of(memory)->order : 0; }
void *malloc(size_t size) { return take(1, size); }
void *memalign(size_t alignment, size_t size) { return take(alignment ? alignment : 1, size); }
void *aligned_alloc(size_t alignment, size_t size) { return memalign(alignment, size); }

int posix_memalign(void **memory, size_t alignment, size_t size)
{
    return (*memory = memalign(alignment, size)) ? 0 : ENOMEM;
}

void *calloc(size_t count, size_t size)
{
    return take(1, size && count > SIZE_MAX / size ? SIZE_MAX : count * size);
}

void *realloc(void *memory, size_t size)
{
    const size_t held = malloc_usable_size(memory);
    if (memory && size <= held) return memory;
    void *larger = take(1, size);
    if (larger && memory) {
        memcpy(larger, memory, held);
        free(memory);
    }
    return larger;
}
