#include "failure.h"

#include <stdarg.h>
#include <string.h>

#include "utf8.h"

#define LONGEST_REASON 2000

/* A reason that is too long is cut between two characters. */
static void append(packer *out, size_t opened, const void *bytes, size_t size)
{
    const uint8_t *text = bytes;
    while (size > 0 && out->size + 4 <= out->room && out->size < LONGEST_REASON) {
        const size_t valid = utf8_character(text, size), step = valid ? valid : 1;
        pack_raw(out, valid ? text : (const uint8_t *)"?", step);
        pack_grow(out, opened, step);
        text += step;
        size -= step;
    }
}

static void append_number(packer *out, size_t opened, uint64_t number)
{
    char digits[20];
    size_t first = sizeof digits;
    do digits[--first] = (char)('0' + number % 10);
    while (number /= 10);
    append(out, opened, digits + first, sizeof digits - first);
}

bool fail_run(mac_radio *radio, const char *format, ...)
{
    if (radio->failed) return false;
    radio->failed = true;
    packer *out = radio->out;
    pack_message(out, "failure");
    pack_count(pack_key(out, 0, "seq"), radio->seq);
    const size_t reason = pack_open(pack_key(out, 0, "reason"), PACK_OPEN_TEXT);

    va_list arguments;
    va_start(arguments, format);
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
    va_end(arguments);
    return false;
}

void radio_fail(mac_radio *radio, const char *reason)
{
    fail_run(radio, "%s", reason ? reason : "radio_fail was called");
}
