#include "pack.h"

#include <string.h>

typedef struct {
    packed_type type;
    uint64_t number; /* an integer, a float's bits, or a length */
    const uint8_t *body;
} head;

/* For the tags 0xC0 to 0xDF: the type, and how many bytes of number follow. */
static const struct {
    uint8_t type, width;
} TAGS[32] = {
    {PACKED_NIL, 0},       {PACKED_INVALID, 0},   {PACKED_FLAG, 0},      {PACKED_FLAG, 0},
    {PACKED_BYTES, 1},     {PACKED_BYTES, 2},     {PACKED_BYTES, 4},     {PACKED_EXTENSION, 1},
    {PACKED_EXTENSION, 2}, {PACKED_EXTENSION, 4}, {PACKED_REAL, 4},      {PACKED_REAL, 8},
    {PACKED_COUNT, 1},     {PACKED_COUNT, 2},     {PACKED_COUNT, 4},     {PACKED_COUNT, 8},
    {PACKED_NEGATIVE, 1},  {PACKED_NEGATIVE, 2},  {PACKED_NEGATIVE, 4},  {PACKED_NEGATIVE, 8},
    {PACKED_EXTENSION, 0}, {PACKED_EXTENSION, 0}, {PACKED_EXTENSION, 0}, {PACKED_EXTENSION, 0},
    {PACKED_EXTENSION, 0}, {PACKED_TEXT, 1},      {PACKED_TEXT, 2},      {PACKED_TEXT, 4},
    {PACKED_ARRAY, 2},     {PACKED_ARRAY, 4},     {PACKED_MAP, 2},       {PACKED_MAP, 4},
};

static size_t width_of(uint8_t tag)
{
    return (tag & 0xE0) == 0xC0 ? TAGS[tag - 0xC0].width : 0;
}

static head head_of(packed value)
{
    if (!value) return (head){PACKED_NIL, 0, NULL};
    const uint8_t tag = *value++;
    if (tag < 0x80) return (head){PACKED_COUNT, tag, value};
    if (tag < 0x90) return (head){PACKED_MAP, tag & 0x0Fu, value};
    if (tag < 0xA0) return (head){PACKED_ARRAY, tag & 0x0Fu, value};
    if (tag < 0xC0) return (head){PACKED_TEXT, tag & 0x1Fu, value};
    if (tag >= 0xE0) return (head){PACKED_NEGATIVE, ~UINT64_C(0xFF) | tag, value};

    const size_t width = width_of(tag);
    head read = {(packed_type)TAGS[tag - 0xC0].type, tag == 0xC3, value + width};
    /* The signed tags can hold a positive number too. */
    if (read.type == PACKED_NEGATIVE && *value < 0x80) read.type = PACKED_COUNT;
    if (read.type == PACKED_NEGATIVE) read.number = UINT64_MAX;
    for (size_t i = 0; i < width; i++) read.number = read.number << 8 | value[i];
    if (read.type == PACKED_EXTENSION) read.number += 1 + (width ? 0 : 1u << (tag - 0xD4));
    return read;
}

static uint64_t bytes_in(const head *read)
{
    bool has_bytes = read->type == PACKED_TEXT || read->type == PACKED_BYTES;
    return has_bytes || read->type == PACKED_EXTENSION ? read->number : 0;
}

static uint64_t values_in(const head *read)
{
    if (read->type == PACKED_MAP) return 2 * read->number;
    return read->type == PACKED_ARRAY ? read->number : 0;
}

bool unpack_is_whole(const uint8_t *bytes, size_t size)
{
    for (uint64_t owed = 1; owed > 0; owed--) {
        if (size < owed || size <= width_of(*bytes)) return false;
        const head read = head_of(bytes);
        size -= (size_t)(read.body - bytes);
        if (read.type == PACKED_INVALID || bytes_in(&read) > size) return false;
        size -= (size_t)bytes_in(&read);
        bytes = read.body + bytes_in(&read);
        owed += values_in(&read);
    }
    return size == 0;
}

packed_type unpack_type(packed value)
{
    return head_of(value).type;
}

packed unpack_after(packed value)
{
    for (size_t owed = 1; owed > 0; owed--) {
        const head read = head_of(value);
        value = read.body + bytes_in(&read);
        owed += (size_t)values_in(&read);
    }
    return value;
}

packed_run unpack_run(packed value)
{
    const head read = head_of(value);
    return (packed_run){read.body, (size_t)read.number};
}

packed unpack_next(packed_run *items)
{
    if (items->count == 0) return NULL;
    packed item = items->at;
    *items = (packed_run){unpack_after(item), items->count - 1};
    return item;
}

bool unpack_is(packed value, const char *text)
{
    const head read = head_of(value);
    return read.type == PACKED_TEXT && read.number == strlen(text) &&
           memcmp(read.body, text, (size_t)read.number) == 0;
}

packed unpack_find(packed map, const char *key)
{
    const head pairs = head_of(map);
    packed name = pairs.body;
    for (size_t i = 0; pairs.type == PACKED_MAP && i < pairs.number; i++) {
        packed value = unpack_after(name);
        if (unpack_is(name, key)) return unpack_type(value) == PACKED_NIL ? NULL : value;
        name = unpack_after(value);
    }
    return NULL;
}

uint64_t unpack_count(packed value)
{
    return head_of(value).number;
}

double unpack_real(packed value, double if_nil)
{
    const head read = head_of(value);
    if (read.type == PACKED_NIL) return if_nil;
    if (read.type == PACKED_NEGATIVE) return -(double)(0 - read.number);
    if (read.type != PACKED_REAL) return (double)read.number;
    if (width_of(*value) == sizeof(float)) {
        return (double)(union { uint32_t bits; float real; }){(uint32_t)read.number}.real;
    }
    return (union { uint64_t bits; double real; }){read.number}.real;
}
