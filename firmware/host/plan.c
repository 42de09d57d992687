#include "plan.h"

static void note_send(void *context, csma_frame frame, uint16_t mini_slot, bool if_idle)
{
    plan *notes = context;
    notes->sends = true;
    notes->frame = frame;
    notes->mini_slot = mini_slot;
    notes->if_idle = if_idle;
}

static void note_listen(void *context, uint16_t start, uint16_t until, bool only_on_collision)
{
    plan *notes = context;
    notes->listens = true;
    notes->start = start;
    notes->until = until;
    notes->only_on_collision = only_on_collision;
}

static void note_ask(void *context, const uint32_t *links, size_t count)
{
    plan *notes = context;
    notes->asked = links;
    notes->asked_count = count;
}

csma_radio plan_radio(plan *notes)
{
    return (csma_radio){notes, note_send, note_listen, note_ask};
}

void plan_pack(plan *notes, const csma *mac, uint64_t seq, msgpack_packer *out)
{
    wire_begin(out, "plan", (size_t)(4 + notes->sends + notes->listens + (notes->asked != NULL)));
    wire_put_count(out, "seq", seq);
    wire_put_count(out, "queue", mac->queue);
    wire_put_flag(out, "active", mac->active);
    wire_put_flag(out, "updated", mac->updated);
    if (notes->sends) {
        wire_text(out, "sends");
        msgpack_pack_array(out, 1);
        msgpack_pack_map(out, 3);
        wire_put_count(out, "mini_slot", notes->mini_slot);
        wire_put_text(out, "kind", notes->frame == CSMA_INTENT ? "INTENT" : "DETECT");
        wire_put_flag(out, "if_idle", notes->if_idle);
    }
    if (notes->listens) {
        wire_text(out, "listen");
        msgpack_pack_map(out, notes->only_on_collision ? 3 : 2);
        wire_put_count(out, "start", notes->start);
        wire_put_count(out, "until", notes->until);
        if (notes->only_on_collision) wire_put_text(out, "only_on", "collision");
    }
    if (notes->asked) {
        wire_text(out, "ask");
        msgpack_pack_map(out, 2);
        wire_put_text(out, "kind", "WEIGHTS");
        wire_text(out, "links");
        msgpack_pack_array(out, notes->asked_count);
        for (size_t i = 0; i < notes->asked_count; i++) msgpack_pack_uint32(out, notes->asked[i]);
    }
    *notes = (plan){0};
}
