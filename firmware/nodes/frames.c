/* Data frames of 802.15.4-2006 within one PAN, as in air_interface/nodes/frames.py. */
#include <string.h>

#include "meter.h"
#include "node_mac.h"

enum { DATA_CONTROL = 0x9841, WANTS_ACK = 1 << 5, PAN = 0xABCD, HEADER_BYTES = 9 };

static void put(uint8_t *bytes, unsigned value)
{
    bytes[0] = (uint8_t)value;
    bytes[1] = (uint8_t)(value >> 8);
}

static uint16_t get(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] | bytes[1] << 8);
}

size_t node_seal(uint8_t *frame, size_t size)
{
    meter_pause(); /* a radio chip does this */
    unsigned crc = 0;
    for (size_t i = 0; i < size; i++) {
        crc ^= frame[i];
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0x8408 : 0);
    }
    put(frame + size, crc);
    meter_resume();
    return size + 2;
}

size_t node_write_data(uint8_t frame[NODE_FRAME_BYTES], const node_data *data)
{
    /* The size is then one that node_send refuses. */
    if (data->size > NODE_PAYLOAD_BYTES) return HEADER_BYTES + data->size + 2;
    put(frame, DATA_CONTROL | (data->wants_ack ? WANTS_ACK : 0));
    frame[2] = data->sequence;
    put(frame + 3, PAN);
    put(frame + 5, data->destination);
    put(frame + 7, data->source);
    if (data->size > 0) memcpy(frame + HEADER_BYTES, data->payload, data->size);
    return node_seal(frame, HEADER_BYTES + data->size);
}

bool node_read_data(const node_frame *frame, node_data *data)
{
    const uint8_t *bytes = frame->data;
    if (frame->size < HEADER_BYTES + 2 || (get(bytes) & ~WANTS_ACK) != DATA_CONTROL) return false;
    *data = (node_data){.source = get(bytes + 7),
                        .destination = get(bytes + 5),
                        .sequence = bytes[2],
                        .wants_ack = bytes[0] & WANTS_ACK,
                        .payload = bytes + HEADER_BYTES,
                        .size = frame->size - HEADER_BYTES - 2};
    return true;
}
