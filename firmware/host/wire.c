#include "wire.h"

#include <string.h>

bool wire_is(const msgpack_object *value, const char *text)
{
    return value && value->type == MSGPACK_OBJECT_STR && value->via.str.size == strlen(text) &&
           memcmp(value->via.str.ptr, text, value->via.str.size) == 0;
}

const msgpack_object *wire_find(const msgpack_object *map, const char *key)
{
    if (!map || map->type != MSGPACK_OBJECT_MAP) return NULL;
    for (uint32_t i = 0; i < map->via.map.size; i++) {
        const msgpack_object_kv *entry = &map->via.map.ptr[i];
        if (wire_is(&entry->key, key) && entry->val.type != MSGPACK_OBJECT_NIL) return &entry->val;
    }
    return NULL;
}

uint64_t wire_count(wire_reader *reader, const msgpack_object *value, uint64_t most)
{
    if (value && value->type == MSGPACK_OBJECT_POSITIVE_INTEGER && value->via.u64 <= most) {
        return value->via.u64;
    }
    reader->malformed = true;
    return 0;
}

double wire_real(wire_reader *reader, const msgpack_object *value)
{
    msgpack_object_type type = value ? value->type : MSGPACK_OBJECT_NIL;
    if (type == MSGPACK_OBJECT_FLOAT64 || type == MSGPACK_OBJECT_FLOAT32) return value->via.f64;
    if (type == MSGPACK_OBJECT_POSITIVE_INTEGER) return (double)value->via.u64;
    if (type == MSGPACK_OBJECT_NEGATIVE_INTEGER) return (double)value->via.i64;
    reader->malformed = true;
    return 0;
}

bool wire_flag(wire_reader *reader, const msgpack_object *value)
{
    if (value && value->type == MSGPACK_OBJECT_BOOLEAN) return value->via.boolean;
    if (value) reader->malformed = true;
    return false;
}

msgpack_object_array wire_array(wire_reader *reader, const msgpack_object *value)
{
    if (value && value->type == MSGPACK_OBJECT_ARRAY) return value->via.array;
    if (value) reader->malformed = true;
    return (msgpack_object_array){0, NULL};
}

uint64_t wire_count_or(wire_reader *reader, const msgpack_object *value, uint64_t most,
                       uint64_t fallback)
{
    return value ? wire_count(reader, value, most) : fallback;
}

double wire_real_or(wire_reader *reader, const msgpack_object *value, double fallback)
{
    return value ? wire_real(reader, value) : fallback;
}

size_t wire_links(wire_reader *reader, const msgpack_object *value, uint32_t *links, size_t room)
{
    msgpack_object_array array = wire_array(reader, value);
    if (array.size > room) {
        reader->malformed = true;
        return 0;
    }
    for (uint32_t i = 0; i < array.size; i++) {
        links[i] = (uint32_t)wire_count(reader, &array.ptr[i], UINT32_MAX);
    }
    return array.size;
}

void wire_text(msgpack_packer *out, const char *text)
{
    msgpack_pack_str(out, strlen(text));
    msgpack_pack_str_body(out, text, strlen(text));
}

void wire_begin(msgpack_packer *out, const char *type, size_t keys)
{
    msgpack_pack_map(out, keys + 1);
    wire_put_text(out, "type", type);
}

void wire_put_text(msgpack_packer *out, const char *key, const char *text)
{
    wire_text(out, key);
    wire_text(out, text);
}

void wire_put_count(msgpack_packer *out, const char *key, uint64_t count)
{
    wire_text(out, key);
    msgpack_pack_uint64(out, count);
}

void wire_put_flag(msgpack_packer *out, const char *key, bool flag)
{
    wire_text(out, key);
    if (flag) {
        msgpack_pack_true(out);
    } else {
        msgpack_pack_false(out);
    }
}
