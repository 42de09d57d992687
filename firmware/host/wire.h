/* Typed access to MessagePack maps, on top of msgpack-c. */
#ifndef WIRE_H
#define WIRE_H

#include <msgpack.h>
#include <stdbool.h>

/* Readers never fail. They give a neutral value and set `malformed`, to be checked at the end. */
typedef struct {
    bool malformed;
} wire_reader;

/* NULL if the key is absent or nil, or if `map` is no map. */
const msgpack_object *wire_find(const msgpack_object *map, const char *key);

bool wire_is(const msgpack_object *value, const char *text);
uint64_t wire_count(wire_reader *reader, const msgpack_object *value, uint64_t most);
double wire_real(wire_reader *reader, const msgpack_object *value);

/* These take NULL as the default: false, an empty array, or `fallback`. */
bool wire_flag(wire_reader *reader, const msgpack_object *value);
msgpack_object_array wire_array(wire_reader *reader, const msgpack_object *value);
uint64_t wire_count_or(wire_reader *reader, const msgpack_object *value, uint64_t most,
                       uint64_t fallback);
double wire_real_or(wire_reader *reader, const msgpack_object *value, double fallback);

/* Copies an array of link numbers. More than `room` of them is malformed. */
size_t wire_links(wire_reader *reader, const msgpack_object *value, uint32_t *links, size_t room);

/* Starts a message with `keys` entries besides its type. */
void wire_begin(msgpack_packer *out, const char *type, size_t keys);
void wire_text(msgpack_packer *out, const char *text);
void wire_put_text(msgpack_packer *out, const char *key, const char *text);
void wire_put_count(msgpack_packer *out, const char *key, uint64_t count);
void wire_put_flag(msgpack_packer *out, const char *key, bool flag);

#endif
