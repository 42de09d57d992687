/* SLIP (RFC 1055) around a payload and its CRC-32, which is zlib's, least byte first. */
#ifndef FRAMING_H
#define FRAMING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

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
