/* The wire format, for the agents of both links and nodes. It needs no heap. */
#ifndef PACK_H
#define PACK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PROTOCOL_VERSION 1

/* What an agent does about a message. */
typedef enum {
    NODE_IGNORED, /* it was malformed, or of an unknown type */
    NODE_QUIET,
    NODE_RESPONDS,
    NODE_STOPS,
    NODE_STALE /* it was an old request, or one that is out of place */
} node_reaction;

/* ---- pack.c writes MessagePack into a buffer of fixed size. ---- */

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

/* Begins a map of at most 15 keys, and returns the place that pack_key takes. */
size_t pack_map(packer *out);
/* Adds a key to that map, and returns `out` for the value. */
packer *pack_key(packer *out, size_t map, const char *key);
/* Starts the buffer afresh with a map at place 0. */
void pack_message(packer *out, const char *type);

/* Begins a text, array or map of unknown length, and returns the place that pack_grow takes. */
typedef enum { PACK_OPEN_TEXT = 0xDA, PACK_OPEN_ARRAY = 0xDC, PACK_OPEN_MAP = 0xDE } pack_opening;
size_t pack_open(packer *out, pack_opening what);
void pack_grow(packer *out, size_t opened, size_t more);

/* Pack a `join` for the member with this id (NULL for any), and a `gone` (NULL for no reason). */
void node_pack_join(packer *out, const char *id);
void node_pack_gone(packer *out, const char *reason);

/* ---- unpack.c reads MessagePack in place, with no copy and no recursion. ---- */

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

/* The key's value, or NULL if that is absent or nil, or if `map` is no map. */
packed unpack_find(packed map, const char *key);

bool unpack_is(packed value, const char *text);

/* Reads an integer. A flag is 0 or 1, a negative integer its two's complement, and nil 0. */
uint64_t unpack_count(packed value);

/* Reads a float. An integer or a flag is converted. */
double unpack_real(packed value, double if_nil);

/* ---- utf8.c checks text, because the wire takes only well-formed UTF-8. ---- */

/* The bytes of the character at `text`, or 0 if it is ill-formed or longer than `room`. */
size_t utf8_character(const uint8_t *text, size_t room);

/* How many characters there are, or SIZE_MAX if one is ill-formed. */
size_t utf8_length(const uint8_t *text, size_t size);

/* ---- framing.c puts SLIP (RFC 1055) around a payload and its zlib CRC-32, least byte first. ---- */

#define FRAMING_CHECKSUM_BYTES 4

typedef enum {
    FRAMING_MORE,    /* also at the end of a damaged frame, which is dropped */
    FRAMING_WHOLE,   /* `payload` holds `size` bytes, until the next byte is taken */
    FRAMING_TOO_LONG /* it was sound, but had no room */
} framing_status;

typedef struct {
    uint8_t *payload; /* the owner sets these two, and zeroes the rest */
    size_t room;      /* for a payload and its checksum */
    size_t size, taken;
    uint32_t checksum;
    bool escaped;
} framing_reader;

framing_status framing_take(framing_reader *reader, uint8_t byte);

void framing_write(const uint8_t *payload, size_t size, void (*put)(uint8_t byte));

#endif
