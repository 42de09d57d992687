/* Packs words for people, from bytes that may be no UTF-8. */
#ifndef REASON_H
#define REASON_H

#include <stdarg.h>
#include <string.h>

#include "pack.h"
#include "unpack.h"
#include "utf8.h"

#define LONGEST_TEXT 2000

/* To a text that pack_open began. One that is too long is cut between two characters. */
static inline void append(packer *out, size_t opened, const void *bytes, size_t size)
{
    const uint8_t *text = bytes;
    while (size > 0 && out->size + 4 <= out->room && out->size - opened < LONGEST_TEXT) {
        const size_t valid = utf8_character(text, size), step = valid ? valid : 1;
        pack_raw(out, valid ? text : (const uint8_t *)"?", step);
        pack_grow(out, opened, step);
        text += step;
        size -= step;
    }
}

static inline void append_number(packer *out, size_t opened, uint64_t number)
{
    char digits[20];
    size_t first = sizeof digits;
    do digits[--first] = (char)('0' + number % 10);
    while (number /= 10);
    append(out, opened, digits + first, sizeof digits - first);
}

/* In `format`, %s takes a string, %t a packed text, and %u a uint64_t. */
static inline void pack_failure(packer *out, uint64_t seq, const char *format, va_list arguments)
{
    pack_message(out, "failure");
    pack_count(pack_key(out, 0, "seq"), seq);
    const size_t reason = pack_open(pack_key(out, 0, "reason"), PACK_OPEN_TEXT);
    for (; *format; format++) {
        if (*format != '%') {
            append(out, reason, format, 1);
        } else if (*++format == 'u') {
            append_number(out, reason, va_arg(arguments, uint64_t));
        } else if (*format == 't') {
            const packed_run text = unpack_run(va_arg(arguments, packed));
            append(out, reason, text.at, text.count);
        } else {
            const char *text = va_arg(arguments, const char *);
            append(out, reason, text, strlen(text));
        }
    }
}

/* A MAC answers to its name less any folder. The whole name counts too, since a backslash ends
 * a folder only on Windows. */
static inline const char *without_folder(const char *name)
{
    for (const char *letter = name; *letter; letter++) {
        if (*letter == '/' || *letter == '\\') name = letter + 1;
    }
    return name;
}

static inline bool answers_to(const char *name, packed policy)
{
    return unpack_is(policy, without_folder(name)) || unpack_is(policy, name);
}

#endif
