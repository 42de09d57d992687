#include "pack.h"

enum { END = 0xC0, ESCAPE = 0xDB, ESCAPED_END = 0xDC, ESCAPED_ESCAPE = 0xDD };

/* The CRC-32 of any payload followed by its own CRC-32. */
#define RESIDUE UINT32_C(0x2144DF1C)

static uint32_t shifted(uint32_t crc)
{
    for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? UINT32_C(0xEDB88320) : 0);
    return crc;
}

static uint32_t crc32_with(uint32_t crc, uint8_t byte)
{
    crc = ~crc ^ byte;
#ifdef MAC_LARGE
    static uint32_t table[256];
    if (!table[crc & 255]) table[crc & 255] = shifted(crc & 255);
    return ~(crc >> 8 ^ table[crc & 255]);
#else
    return ~shifted(crc);
#endif
}

static framing_status end_frame(framing_reader *reader)
{
    const bool is_sound = reader->taken > FRAMING_CHECKSUM_BYTES && reader->checksum == RESIDUE;
    const bool fits = reader->taken <= reader->room;
    *reader = (framing_reader){.payload = reader->payload,
                               .room = reader->room,
                               .size = reader->taken - FRAMING_CHECKSUM_BYTES};
    return !is_sound ? FRAMING_MORE : fits ? FRAMING_WHOLE : FRAMING_TOO_LONG;
}

framing_status framing_take(framing_reader *reader, uint8_t byte)
{
    if (byte == END) return end_frame(reader);
    const bool was_escaped = reader->escaped;
    reader->escaped = byte == ESCAPE;
    if (reader->escaped) return FRAMING_MORE;
    if (was_escaped && byte == ESCAPED_END) byte = END;
    if (was_escaped && byte == ESCAPED_ESCAPE) byte = ESCAPE;
    reader->checksum = crc32_with(reader->checksum, byte);
    if (reader->taken < reader->room) reader->payload[reader->taken] = byte;
    if (reader->taken <= reader->room) reader->taken++;
    return FRAMING_MORE;
}

static void put_escaped(uint8_t byte, void (*put)(uint8_t byte))
{
    if (byte == END || byte == ESCAPE) put(ESCAPE);
    put(byte == END ? ESCAPED_END : byte == ESCAPE ? ESCAPED_ESCAPE : byte);
}

void framing_write(const uint8_t *payload, size_t size, void (*put)(uint8_t byte))
{
    uint32_t checksum = 0;
    put(END); /* it ends whatever noise came before */
    for (size_t i = 0; i < size; i++) {
        checksum = crc32_with(checksum, payload[i]);
        put_escaped(payload[i], put);
    }
    for (int shift = 0; shift < 32; shift += 8) put_escaped((uint8_t)(checksum >> shift), put);
    put(END);
}
