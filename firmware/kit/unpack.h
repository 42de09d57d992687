/* Reads MessagePack where it lies: no heap, no copy and no recursion. */
#ifndef UNPACK_H
#define UNPACK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The start of a value inside bytes that passed unpack_is_whole. NULL reads as nil. */
typedef const uint8_t *packed;

typedef enum {
    PACKED_NIL,
    PACKED_FLAG,
    PACKED_COUNT,
    PACKED_NEGATIVE,
    PACKED_REAL,
    PACKED_TEXT,
    PACKED_BYTES,
    PACKED_ARRAY,
    PACKED_MAP,
    PACKED_EXTENSION,
    PACKED_INVALID
} packed_type;

/* The bytes of a text or of a bin, or what is left of an array's items or a map's pairs. */
typedef struct {
    const uint8_t *at;
    size_t count;
} packed_run;

/* Whether these bytes are exactly one value. */
bool unpack_is_whole(const uint8_t *bytes, size_t size);

packed_type unpack_type(packed value);
packed unpack_after(packed value);
packed_run unpack_run(packed value);

/* The next item of an array, or NULL after the last. */
packed unpack_next(packed_run *items);

/* NULL if the key is absent or nil, or if `map` is no map. */
packed unpack_find(packed map, const char *key);

bool unpack_is(packed value, const char *text);

/* A flag is 0 or 1, a negative integer its two's complement, and nil 0. */
uint64_t unpack_count(packed value);

/* An integer or a flag is converted. */
double unpack_real(packed value, double if_nil);

#endif
