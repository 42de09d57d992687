/* Helpers that the agents of links and of nodes share. No MAC includes this. */
#ifndef SHARED_H
#define SHARED_H

#include <stdarg.h>
#include <string.h>

#include "pack.h"

/* Hooks for a port that measures a MAC's callbacks. Without -DMAC_METER they cost nothing. */
#ifdef MAC_METER
void meter_begin(void);
void meter_enter(void);
void meter_leave(uintptr_t callback);
/* These go around work on messages, which a MAC on a real radio would not wait for. They nest. */
void meter_pause(void);
void meter_resume(void);
#else
#define meter_begin() (void)0
#define meter_enter() (void)0
#define meter_leave(callback) (void)0
#define meter_pause() (void)0
#define meter_resume() (void)0
#endif

static inline uint64_t count_at(packed map, const char *key)
{
    return unpack_count(unpack_find(map, key));
}

static inline double real_at(packed map, const char *key, double if_absent)
{
    return unpack_real(unpack_find(map, key), if_absent);
}

/* Output number `position` of SplitMix64. docs/protocol.md has test vectors. */
static inline uint64_t step(uint64_t state, uint64_t position)
{
    uint64_t z = state + UINT64_C(0x9E3779B97F4A7C15) * (position + 1);
    z = (z ^ (z >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94D049BB133111EB);
    return z ^ (z >> 31);
}

#define LONGEST_TEXT 2000

/* The format and argument of a failure that names a macro of the limits which is too small. */
#define BEYOND(what, LIMIT) \
    what " is beyond " #LIMIT " = %u; build with a larger one", (uint64_t)(LIMIT)

/* Adds one character, or "?" for a bad byte, to a text that pack_open began. Returns its size. */
static inline size_t append_character(packer *out, size_t opened, const uint8_t *text, size_t room)
{
    const size_t valid = utf8_character(text, room), size = valid ? valid : 1;
    pack_raw(out, valid ? text : (const uint8_t *)"?", size);
    pack_grow(out, opened, size);
    return size;
}

/* A text that grows too long is cut between two characters. */
static inline void append(packer *out, size_t opened, const void *bytes, size_t size)
{
    const uint8_t *text = bytes;
    while (size > 0 && out->size + 4 <= out->room && out->size - opened < LONGEST_TEXT) {
        const size_t taken = append_character(out, opened, text, size);
        text += taken;
        size -= taken;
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

/* Packs a `failure`. In `format`, %s takes a string, %t a packed text, and %u a uint64_t. */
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
