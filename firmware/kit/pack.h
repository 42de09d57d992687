/* Writes MessagePack into a buffer of fixed size. */
#ifndef PACK_H
#define PACK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint8_t *data;
    size_t size, room;
    bool overflowed; /* writers never fail; check this at the end */
} packer;

void pack_raw(packer *out, const void *bytes, size_t size);
void pack_nil(packer *out);
void pack_flag(packer *out, bool flag);
void pack_count(packer *out, uint64_t count);
void pack_real(packer *out, double real);
void pack_text(packer *out, const char *text);
void pack_bytes(packer *out, const void *bytes, size_t size);
void pack_array(packer *out, size_t count);
void pack_reals(packer *out, const double *reals, size_t count);

/* A map of at most 15 keys. It returns the place that pack_key takes. */
size_t pack_map(packer *out);
/* Adds a key to that map, and returns `out` for the value. */
packer *pack_key(packer *out, size_t map, const char *key);
/* Starts the buffer afresh with a map at place 0. */
void pack_message(packer *out, const char *type);

/* A text, array or map whose length comes later. It returns the place that pack_grow takes. */
typedef enum { PACK_OPEN_TEXT = 0xDA, PACK_OPEN_ARRAY = 0xDC, PACK_OPEN_MAP = 0xDE } pack_opening;
size_t pack_open(packer *out, pack_opening what);
void pack_grow(packer *out, size_t opened, size_t more);

#endif
