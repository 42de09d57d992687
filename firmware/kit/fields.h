/* Checks a message against a table of its fields. One file of each agent includes this. */
#ifndef FIELDS_H
#define FIELDS_H

#include "pack.h"

enum { COUNT, REAL, FLAG, TEXT, PART, FIRST_OWN_FORM };
enum { OPTIONAL = 0, REQUIRED = 1, ARRAY = 2 };

/* A list of these ends with one that has no key. */
typedef struct field {
    const char *key;
    uint8_t form, flags;
    const struct field *part;
} field;

typedef struct {
    const char *type;
    const field *fields;
} message_form;

#define END {NULL, 0, 0, NULL}
#define SEQ {"seq", COUNT, REQUIRED, NULL}

static const field ANY_KEYS[] = {END};
static const field STOP[] = {
    {"reason", TEXT, REQUIRED, NULL}, {"failed", FLAG, OPTIONAL, NULL}, END};

/* The file that includes this defines it, for the forms from FIRST_OWN_FORM on. */
static bool has_own_form(packed value, unsigned form);

/* These recurse only as deep as the tables, whatever the bytes are. */
static bool has_fields(packed map, const field *fields);

static bool has_form(packed value, unsigned form, const field *part)
{
    const packed_type type = unpack_type(value);
    const packed_run run = unpack_run(value);
    switch (form) {
    case COUNT: return type == PACKED_COUNT && unpack_count(value) <= INT64_MAX;
    case REAL: return type == PACKED_REAL || type == PACKED_COUNT || type == PACKED_NEGATIVE;
    case FLAG: return type == PACKED_FLAG;
    case TEXT: return type == PACKED_TEXT && utf8_length(run.at, run.count) != SIZE_MAX;
    case PART: return has_fields(value, part);
    default: return has_own_form(value, form);
    }
}

static bool is_array_of(packed value, unsigned form, const field *part)
{
    if (unpack_type(value) != PACKED_ARRAY) return false;
    packed_run items = unpack_run(value);
    for (packed item; (item = unpack_next(&items));) {
        if (!has_form(item, form, part)) return false;
    }
    return true;
}

static bool has_fields(packed map, const field *fields)
{
    if (unpack_type(map) != PACKED_MAP) return false;
    for (; fields->key; fields++) {
        packed value = unpack_find(map, fields->key);
        if (!value && !(fields->flags & REQUIRED)) continue;
        const bool fits = fields->flags & ARRAY ? is_array_of(value, fields->form, fields->part)
                                                : has_form(value, fields->form, fields->part);
        if (!fits) return false;
    }
    return true;
}

/* The index of the message that these bytes are, or `count`. Once they pass, every read is safe. */
static size_t find_message(const uint8_t *bytes, size_t size, const message_form *forms, size_t count)
{
    packed name = unpack_is_whole(bytes, size) ? unpack_find(bytes, "type") : NULL;
    for (size_t i = 0; i < count; i++) {
        if (unpack_is(name, forms[i].type) && has_fields(bytes, forms[i].fields)) return i;
    }
    return count;
}

#endif
