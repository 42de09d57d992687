#include "pack.h"

size_t utf8_character(const uint8_t *text, size_t room)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    if (text[0] < 0x80) return 1;
    size_t size = text[0] >= 0xF0 ? 4 : text[0] >= 0xE0 ? 3 : 2;
    if (text[0] < 0xC0 || text[0] > 0xF4 || size > room) return 0;
    uint32_t code = text[0] & (0x7Fu >> size);
    for (size_t i = 1; i < size; i++) {
        if ((text[i] & 0xC0) != 0x80) return 0;
        code = code << 6 | (text[i] & 0x3Fu);
    }
    return code < least[size] || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000) ? 0 : size;
}

size_t utf8_length(const uint8_t *text, size_t size)
{
    size_t length = 0;
    for (size_t at = 0, step; at < size; at += step, length++) {
        step = utf8_character(text + at, size - at);
        if (step == 0) return SIZE_MAX;
    }
    return length;
}
