/* fuzz CORPUS ROUNDS SEED: plays a conversation again and again, with damage, to the decoder and
 * to the framing. The corpus is messages, each after its size in two bytes, highest first.
 * The sanitizers look for memory errors, and the assertions for the rest. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "serial.h"
#ifdef MAC_NODES
#include "node_agent.h"
#define last_seq inside.seq
#else
#include "node.h"
#define last_seq radio.seq
#endif

#define LONGEST 8192

extern const mac_definition the_mac;

static uint64_t state;
static unsigned long reactions[NODE_STALE + 1], sound_frames, damaged_frames, long_frames;
static uint8_t line[4 * LONGEST], reply[MAC_RESPONSE_BYTES + FRAMING_CHECKSUM_BYTES];
static size_t line_size;
static framing_reader replies = {.payload = reply, .room = sizeof reply};

static size_t below(size_t bound)
{
    state = state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (size_t)(state >> 33) % bound;
}

/* Tags that promise much, the ends of the ranges, and SLIP's own bytes. */
static uint8_t odd_byte(void)
{
    static const uint8_t odd[] = {0x00, 0x7F, 0x80, 0x8F, 0x90, 0x9F, 0xA0, 0xBF, 0xC0, 0xC1, 0xC3,
                                  0xC6, 0xC9, 0xCA, 0xCB, 0xCF, 0xD3, 0xD8, 0xDB, 0xDD, 0xDF, 0xFF};
    return below(2) ? odd[below(sizeof odd)] : (uint8_t)below(256);
}

static size_t damage(uint8_t *bytes, size_t size, size_t room)
{
    for (size_t edits = 1 + below(3); edits > 0 && size > 0; edits--) {
        const size_t at = below(size), span = 1 + below(size - at);
        switch (below(8)) {
        case 0: size = at; break;
        case 1: memmove(bytes + at, bytes + at + 1, --size - at); break;
        case 2: /* a stretch comes twice */
            if (size + span > room) break;
            memmove(bytes + at + span, bytes + at, size - at);
            size += span;
            break;
        case 3:
        case 4: bytes[at] ^= (uint8_t)(1 << below(8)); break;
        default: bytes[at] = odd_byte();
        }
    }
    return size;
}

/* From the heap and of exactly this size, so that one byte too far is noticed. */
static void to_decoder(node *agent, const uint8_t *bytes, size_t size)
{
    uint8_t *copy = memcpy(malloc(size), bytes, size);
    const node_reaction reaction = node_receive(agent, copy, size);
    free(copy);
    reactions[reaction]++;
    if (reaction != NODE_RESPONDS) return;
    assert(!agent->response.overflowed);
    assert(unpack_is_whole(agent->response.data, agent->response.size));
    assert(unpack_count(unpack_find(agent->response.data, "seq")) == agent->last_seq);
}

void serial_put(uint8_t byte)
{
    const framing_status status = framing_take(&replies, byte);
    assert(status != FRAMING_TOO_LONG);
    assert(status == FRAMING_MORE || unpack_is_whole(reply, replies.size));
}

static void onto_line(uint8_t byte)
{
    line[line_size++] = byte;
}

/* A sound frame always arrives, whatever came before, and no other payload ever does. */
static void to_framing(const uint8_t *bytes, size_t size)
{
    static uint8_t payload[200];
    static framing_reader reader = {.payload = payload, .room = sizeof payload};
    line_size = 0;
    framing_write(bytes, size, onto_line);
    const bool is_sound = below(4) > 0, fits = size + FRAMING_CHECKSUM_BYTES <= sizeof payload;
    if (!is_sound) line_size = damage(line, line_size, sizeof line);
    framing_status status = FRAMING_MORE;
    for (size_t i = 0; i < line_size; i++) {
        serial_take(line[i]);
        status = framing_take(&reader, line[i]);
        /* At the first byte, a frame that had lost only its last END can still arrive. */
        if (status == FRAMING_WHOLE && i > 2) {
            assert(reader.size == size && !memcmp(payload, bytes, size));
        }
    }
    if (is_sound && size > 0) assert(status == (fits ? FRAMING_WHOLE : FRAMING_TOO_LONG));
    sound_frames += status == FRAMING_WHOLE;
    long_frames += status == FRAMING_TOO_LONG;
    damaged_frames += status == FRAMING_MORE;
}

int main(int argument_count, char **arguments)
{
    static const mac_definition *const macs[] = {&the_mac, NULL};
    static node agent;
    static uint8_t message[LONGEST];
    FILE *corpus = argument_count == 4 ? fopen(arguments[1], "rb") : NULL;
    if (!corpus) return 2;
    state = strtoull(arguments[3], NULL, 10);
    for (long rounds = atol(arguments[2]); rounds > 0; rounds--) {
        node_init(&agent, macs);
        serial_begin(&the_mac);
        rewind(corpus);
        for (uint8_t head[2]; fread(head, 2, 1, corpus);) {
            size_t size = fread(message, 1, (size_t)(head[0] << 8 | head[1]), corpus);
            if (below(3) == 0) size = damage(message, size, sizeof message);
            /* A damaged seq would make all that follows stale. */
            agent.has_responded = agent.has_responded && below(8) > 0;
            to_decoder(&agent, message, size);
            to_framing(message, size);
        }
    }
    fclose(corpus);
    printf("answered %lu, malformed %lu, stale %lu; frames: sound %lu, damaged %lu, too long %lu\n",
           reactions[NODE_RESPONDS], reactions[NODE_IGNORED], reactions[NODE_STALE], sound_frames,
           damaged_frames, long_frames);
    return 0;
}
