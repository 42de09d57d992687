#include "pack.h"

#include <string.h>

void pack_raw(packer *out, const void *bytes, size_t size)
{
    out->overflowed |= size > out->room - out->size;
    if (out->overflowed || size == 0) return;
    memcpy(out->data + out->size, bytes, size);
    out->size += size;
}

static void put(packer *out, size_t tag, uint64_t number, size_t width)
{
    uint8_t bytes[9] = {(uint8_t)tag};
    for (size_t i = width; i > 0; i--, number >>= 8) bytes[i] = (uint8_t)number;
    pack_raw(out, bytes, 1 + width);
}

void pack_nil(packer *out)
{
    put(out, 0xC0, 0, 0);
}

void pack_flag(packer *out, bool flag)
{
    put(out, flag ? 0xC3 : 0xC2, 0, 0);
}

void pack_count(packer *out, uint64_t count)
{
    if (count < 0x80) put(out, (size_t)count, 0, 0);
    else if (count <= UINT16_MAX) put(out, 0xCD, count, 2);
    else if (count <= UINT32_MAX) put(out, 0xCE, count, 4);
    else put(out, 0xCF, count, 8);
}

void pack_real(packer *out, double real)
{
    put(out, 0xCB, (union { double real; uint64_t bits; }){real}.bits, 8);
}

void pack_text(packer *out, const char *text)
{
    const size_t size = strlen(text);
    if (size < 32) put(out, 0xA0 + size, 0, 0);
    else put(out, 0xDB, size, 4);
    pack_raw(out, text, size);
}

void pack_bytes(packer *out, const void *bytes, size_t size)
{
    put(out, 0xC5, size, 2);
    pack_raw(out, bytes, size);
}

void pack_array(packer *out, size_t count)
{
    if (count < 16) put(out, 0x90 + count, 0, 0);
    else put(out, 0xDD, count, 4);
}

void pack_reals(packer *out, const double *reals, size_t count)
{
    pack_array(out, count);
    for (size_t i = 0; i < count; i++) pack_real(out, reals[i]);
}

size_t pack_map(packer *out)
{
    put(out, 0x80, 0, 0);
    return out->size - 1;
}

packer *pack_key(packer *out, size_t map, const char *key)
{
    if (!out->overflowed) out->data[map]++;
    pack_text(out, key);
    return out;
}

void pack_message(packer *out, const char *type)
{
    *out = (packer){.data = out->data, .room = out->room};
    pack_text(pack_key(out, pack_map(out), "type"), type);
}

size_t pack_open(packer *out, pack_opening what)
{
    put(out, what, 0, 2);
    return out->size - 2;
}

void pack_grow(packer *out, size_t opened, size_t more)
{
    if (out->overflowed) return;
    uint8_t *length = out->data + opened;
    more += (size_t)length[0] << 8 | length[1];
    out->overflowed = more > UINT16_MAX;
    length[0] = (uint8_t)(more >> 8);
    length[1] = (uint8_t)more;
}

void node_pack_join(packer *out, const char *id)
{
#ifdef MAC_NODES
    static const char *const features[] = {"nodes"};
#else
    static const char *const features[] = {"changing-site", "faded-control", "no-knowledge",
                                           "activation-cost", "list-params"};
#endif
    const size_t count = sizeof features / sizeof *features;
    pack_message(out, "join");
    pack_count(pack_key(out, 0, "version"), PROTOCOL_VERSION);
    if (id) pack_text(pack_key(out, 0, "link"), id);
    pack_array(pack_key(out, 0, "features"), count);
    for (size_t i = 0; i < count; i++) pack_text(out, features[i]);
}

void node_pack_gone(packer *out, const char *reason)
{
    pack_message(out, "gone");
    if (reason) pack_text(pack_key(out, 0, "reason"), reason);
}
