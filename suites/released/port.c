/* A port written against the released headers. Never adapt it: it stands for users' programs.
 * Its radio makes up what is heard, and prints all that the core does. */
#include <inttypes.h>
#include <stdio.h>

#include "csma.h"
#include "csma_radio.h"
#include "csma_random.h"

typedef struct {
    bool listening, only_on_collision;
    uint16_t start, until;
    int own_mini_slot;
    size_t asked;
} air;

static double chance(void)
{
    static uint64_t draws;
    return csma_random_uniform(csma_random_key(99, 7, 1), 0, draws++);
}

static void on_send(void *context, csma_frame frame, uint16_t mini_slot, bool if_idle)
{
    ((air *)context)->own_mini_slot = mini_slot;
    printf("send %d at %d if_idle %d\n", (int)frame, mini_slot, if_idle);
}

static void on_listen(void *context, uint16_t start, uint16_t until, bool only_on_collision)
{
    air *state = context;
    state->listening = true;
    state->start = start;
    state->until = until;
    state->only_on_collision = only_on_collision;
    printf("listen %d %d %d\n", start, until, only_on_collision);
}

static void on_ask(void *context, const uint32_t *links, size_t count)
{
    ((air *)context)->asked = count;
    for (size_t i = 0; i < count; i++) printf("ask %" PRIu32 "\n", links[i]);
}

static void control_slot(csma *mac, air *state)
{
    while (state->listening) {
        bool collided = false;
        state->listening = false;
        for (uint16_t at = state->start; at < state->until; at++) {
            double draw = chance();
            csma_outcome outcome = draw < 0.1 ? CSMA_COLLISION : draw < 0.2 ? CSMA_FRAME : CSMA_IDLE;
            if (at == state->own_mini_slot) outcome = draw < 0.2 ? CSMA_COLLISION : CSMA_SENT;
            if (outcome != CSMA_IDLE) csma_on_heard(mac, at, outcome);
            collided |= outcome == CSMA_COLLISION;
        }
        if (collided || !state->only_on_collision) csma_on_wake(mac);
    }
    if (state->asked == 0) return;
    for (size_t i = 0; i < state->asked; i++) {
        double weight = 2 * chance();
        if (chance() < 0.9) csma_on_reply(mac, weight, weight / 2);
    }
    csma_on_replies_end(mac);
}

static const uint32_t OF_1[] = {0, 2, 4}, OF_3[] = {2, 4}, OF_4[] = {1, 2, 3, 5};
static const csma_neighbour NEIGHBOURS[] = {
    {.link = 1, .distance = 1.5, .neighbours = OF_1, .neighbour_count = 3},
    {3, 0.8, OF_3, 2},
    {4, 3.0, OF_4, 4},
};

static void run(const csma_config *config)
{
    air state;
    csma mac;
    const csma_radio radio = {.context = &state, .send = on_send, .listen = on_listen, .ask = on_ask};
    csma_status status = csma_init(&mac, config, &radio, NEIGHBOURS, 3);
    printf("init %d\n", (int)status);
    if (status != CSMA_OK) return;
    printf("mini-slots %d\n", csma_mini_slots(&mac));
    for (uint64_t number = 0; number < 400; number++) {
        const uint32_t active[] = {1, 3, 4};
        csma_slot slot = {.slot = number, .backlog = 30, .active = active};
        slot.arrivals = (uint32_t)(1.8 * chance());
        slot.active_count = (size_t)(4 * chance());
        slot.acked = mac.active && chance() < 0.7;
        slot.has_backlog = number == 100;
        slot.padding = number > 350 ? 500 : 0;
        if (number == 300) slot = (csma_slot){number, 2, 9, 4, active, 1, true, false};
        if (number == 200) csma_set_distance(&mac, 1, 2.5);
        state = (air){.own_mini_slot = -1};
        csma_on_slot(&mac, &slot);
        control_slot(&mac, &state);
        double weights[2];
        csma_answer(&mac, 3, weights);
        printf("queue %" PRIu32 " active %d updated %d weights %a %a\n", mac.queue, mac.active,
               mac.updated, weights[0], weights[1]);
    }
}

static void print_constants(void)
{
    const csma_phase phases[] = {CSMA_DONE, CSMA_BACKING_OFF, CSMA_CANDIDATE, CSMA_WATCHING,
                                 CSMA_ASKING};
    const int values[] = {CSMA_MAX_NEIGHBOURS, CSMA_MAX_WINDOW, CSMA_OK, CSMA_TOO_MANY_NEIGHBOURS,
                          CSMA_BAD_CONFIG, CSMA_LOG, CSMA_LOGLOG, CSMA_LOG1P, CSMA_INTENT,
                          CSMA_DETECT, CSMA_IDLE, CSMA_FRAME, CSMA_COLLISION, CSMA_SENT,
                          CSMA_STREAM_POLICY, CSMA_STREAM_SHARED};
    for (size_t i = 0; i < sizeof phases / sizeof *phases; i++) printf("%d\n", (int)phases[i]);
    for (size_t i = 0; i < sizeof values / sizeof *values; i++) printf("%d\n", values[i]);
    uint64_t key = csma_random_key(UINT64_MAX, CSMA_STREAM_SHARED, 5);
    printf("%a %" PRIu64 " %a\n", CSMA_TWO_HOP_ACCESS, key, csma_random_uniform(key, 1u << 31, 2));
}

int main(void)
{
    const csma_config named = {
        .seed = UINT64_C(1) << 60, .link = 2, .links = 6, .buffer = UINT32_MAX,
        .link_distance = 0.25, .path_loss_exponent = 2.5, .sir_threshold = 50, .steepness = 1,
        .clear_success = 1, .access = CSMA_TWO_HOP_ACCESS, .weight = CSMA_LOG, .window = 16,
        .parallel = true,
    };
    const csma_weight weight = CSMA_LOGLOG;
    csma_config config = {7, 2, 6, 20, 0.3, 3, 10, 1.7, 0.9, 0.8, weight, 4, true};
    print_constants();
    run(&named);
    run(&config);
    config.weight = CSMA_LOG1P;
    config.parallel = false;
    run(&config);
    config.window = CSMA_MAX_WINDOW + 1;
    run(&config);

    static const csma_neighbour crowd[CSMA_MAX_NEIGHBOURS + 1];
    const csma_radio radio = {NULL, on_send, on_listen, on_ask};
    csma mac;
    printf("crowd %d\n", (int)csma_init(&mac, &named, &radio, crowd, CSMA_MAX_NEIGHBOURS + 1));
    return 0;
}
