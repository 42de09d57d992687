#include "serial.h"

#ifdef MAC_NODES
#include "node_agent.h"
#else
#include "node.h"
#endif

static const mac_definition *macs[2];
static node agent;
static uint8_t request[MAC_REQUEST_BYTES + FRAMING_CHECKSUM_BYTES];
static framing_reader reader;

static void respond(void)
{
    framing_write(agent.response.data, agent.response.size, serial_put);
}

static void start_afresh(void)
{
    node_init(&agent, macs);
    node_pack_join(&agent.response, NULL);
    const char *fingerprint = macs[0]->fingerprint;
    if (fingerprint) pack_text(pack_key(&agent.response, 0, "fingerprint"), fingerprint);
    respond();
}

void serial_begin(const mac_definition *mac)
{
    macs[0] = mac;
    reader = (framing_reader){.payload = request, .room = sizeof request};
    start_afresh();
}

void serial_give_up(const char *reason)
{
    node_init(&agent, macs);
    node_pack_gone(&agent.response, reason);
    respond();
}

#if defined MAC_NODES && defined MAC_LARGE
void serial_send_crash_output(void (*put)(uint8_t byte))
{
    const size_t size = node_gather_crash_output(&agent);
    if (size) framing_write(agent.response.data, size, put);
}
#endif

bool serial_take(uint8_t byte)
{
    const framing_status status = framing_take(&reader, byte);
    if (status == FRAMING_MORE) return false;
    if (status == FRAMING_TOO_LONG) {
        serial_give_up(
            "the size of a request is beyond MAC_REQUEST_BYTES; build with a larger one");
        return true;
    }
    const node_reaction reaction = node_receive(&agent, request, reader.size);
    if (reaction == NODE_RESPONDS) {
        respond();
    } else if (reaction == NODE_STOPS || (reaction == NODE_STALE && !agent.has_responded)) {
        start_afresh(); /* in the second case, the bridge has missed the join after a reset */
    } else {
        return false;
    }
    return true;
}
