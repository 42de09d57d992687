#include <string.h>

#include "mote.h"
#include "node_agent.h"

enum { LINE_BYTES = 1900, EMIT_BYTES = 1024 };

static char crash_output[1 << 16] = {(char)NODE_CRASH_OUTPUT}, *const printed = crash_output + 1;
static size_t printed_size;

bool console_is_raw;

/* A ring of the inputs that wait. Each follows two bytes with its size. */
static uint8_t queue[1 << 20];
static uint64_t queued_bytes;

static size_t room(void)
{
    return sizeof crash_output - 1 - printed_size;
}

static void append(char letter)
{
    if (letter != '\r' && room() > 0) printed[printed_size++] = letter;
}

void console_collect(mac_node *node)
{
    for (int done = 0; console_is_raw && done < *mote.simLoggedLength; done += EMIT_BYTES) {
        const size_t left = (size_t)(*mote.simLoggedLength - done), call = begin_call(node, "emit");
        packer *out = pack_key(node->out, call, "data");
        pack_bytes(out, mote.simLoggedData + done, left < EMIT_BYTES ? left : EMIT_BYTES);
        end_call(node);
    }
    for (int i = 0; i < *mote.simLoggedLength; i++) {
        if (room() == 0) console_write(node);
        append(mote.simLoggedData[i]);
    }
    *mote.simLoggedLength = 0;
}

void console_write(mac_node *node)
{
    size_t start = 0;
    for (size_t end = 0; end < printed_size; end++) {
        if (printed[end] != '\n' && end - start < LINE_BYTES) continue;
        node_write(node, printed + start, end - start);
        start = end + (printed[end] == '\n');
    }
    memmove(printed, printed + start, printed_size -= start);
}

void console_send_crash_output(void)
{
    const size_t size = printed_size;
    for (int i = 0; i < *mote.simLoggedLength; i++) append(mote.simLoggedData[i]);
    framing_write((const uint8_t *)crash_output, 1 + printed_size, put_at_once);
    printed_size = size; /* a tick that seemed to hang may still end */
}

static void put(uint8_t byte) { queue[queued_bytes++ % sizeof queue] = byte; }
static uint8_t take(void) { return queue[mote_time.input_bytes++ % sizeof queue]; }

void console_queue(mac_node *node, const uint8_t *data, size_t size)
{
    if (size > MOTE_SERIAL_BYTES) {
        node_fail(node, "a typed line has over 2,048 bytes, which is all that Contiki-NG takes");
    } else if (queued_bytes - mote_time.input_bytes + 2 + size > sizeof queue) {
        node_fail(node, "over 1 MB of serial input waits for the firmware; send it more slowly");
    } else {
        put((uint8_t)(size >> 8));
        put((uint8_t)size);
        for (size_t i = 0; i < size; i++) put(data[i]);
    }
}

uint64_t console_input_due(void)
{
    return mote_time.input_bytes < queued_bytes ? mote_time.input_at : MOTE_NEVER;
}

void console_feed(void)
{
    const int high = take(), size = high << 8 | take();
    for (int i = 0; i < size; i++) mote.simSerialReceivingData[i] = (char)take();
    *mote.simSerialReceivingLength = size;
    *mote.simSerialReceivingFlag = 1;
}
