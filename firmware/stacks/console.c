#include <string.h>

#include "mote.h"
#include "node_agent.h"

enum { LINE_BYTES = 1900, TYPING_TIMEOUT_US = 100000 };

static char crash_output[1 << 16] = {(char)NODE_CRASH_OUTPUT}, *const printed = crash_output + 1;
static size_t printed_size;

/* These lines wait to be typed. Each ends with a zero. */
static char typed[1 << 20];
static size_t typed_start, typed_end;
static uint64_t last_typed_at;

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

void console_queue(mac_node *node, const char *line, size_t size)
{
    if (typed_end + size >= sizeof typed) {
        memmove(typed, typed + typed_start, typed_end -= typed_start);
        typed_start = 0;
    }
    if (size > MOTE_SERIAL_BYTES) {
        node_fail(node, "a typed line has over 2,048 bytes, which is all that Contiki-NG takes");
    } else if (typed_end + size >= sizeof typed) {
        node_fail(node, "over 1 MB of typed lines wait for the firmware; type them more slowly");
    } else {
        typed_end += strlen(strcpy(typed + typed_end, line)) + 1;
    }
}

bool console_has_lines(void)
{
    return typed_start < typed_end;
}

/* Contiki loses a line that comes while it boots, and keeps only one at a time. So a line waits
 * until the mote is idle, or for a while if it never is. */
bool console_type(uint64_t now)
{
    const bool is_idle = mote_time.ticks > 0 && !*mote.simProcessRunValue;
    if (!console_has_lines() || *mote.simSerialReceivingFlag) return false;
    if (!is_idle && now < last_typed_at + TYPING_TIMEOUT_US) return false;
    const size_t size = strlen(typed + typed_start);
    /* The mote adds the line's end, and ignores no bytes at all. So an empty line is its zero. */
    *mote.simSerialReceivingLength = size ? (int)size : 1;
    memcpy(mote.simSerialReceivingData, typed + typed_start, (size_t)*mote.simSerialReceivingLength);
    *mote.simSerialReceivingFlag = 1;
    typed_start += size + 1;
    last_typed_at = now;
    return true;
}
