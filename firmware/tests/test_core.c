/* The core alone, on a radio that only takes notes. suites/firmware compares it with Python. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "csma.h"
#include "csma_random.h"

static int passed, failed;

#define CHECK(condition) check(condition, #condition, __LINE__)

static void check(bool holds, const char *text, int line)
{
    if (!holds) printf("%s:%d: %s\n", __FILE__, line, text);
    *(holds ? &passed : &failed) += 1;
}

static struct {
    int sends, asks;
    csma_frame frame;
    uint16_t mini_slot, until;
    size_t asked_count;
} air;

static void send(void *context, csma_frame frame, uint16_t mini_slot, bool if_idle)
{
    (void)context, (void)if_idle;
    air.sends++, air.frame = frame, air.mini_slot = mini_slot;
}

static void listen(void *context, uint16_t start, uint16_t until, bool only_on_collision)
{
    (void)context, (void)start, (void)only_on_collision;
    air.until = until;
}

static void ask(void *context, const uint32_t *links, size_t count)
{
    (void)context, (void)links;
    air.asks++, air.asked_count = count;
}

static const csma_radio radio = {NULL, send, listen, ask};
static const uint32_t of_one[] = {0, 2, 3}, of_two[] = {0, 1, 3, 4};
static const csma_neighbour neighbours[] = {{1, 1.5, of_one, 3}, {2, 2.0, of_two, 4}};

static csma_config config_with(double access)
{
    return (csma_config){.seed = 1, .links = 5, .buffer = 1000, .link_distance = 0.25,
                         .path_loss_exponent = 2.5, .sir_threshold = pow(10, 1.7), .steepness = 1,
                         .clear_success = 1, .access = access, .window = 16, .parallel = true};
}

static csma started(double access)
{
    csma mac;
    csma_config config = config_with(access);
    CHECK(csma_init(&mac, &config, &radio, neighbours, 2) == CSMA_OK);
    memset(&air, 0, sizeof air);
    return mac;
}

/* Wins the back-off, and hears `last` in the DETECT mini-slot. Both neighbours are active. */
static void contend(csma *mac, uint64_t slot, csma_outcome last)
{
    static const uint32_t active[] = {1, 2, 2, 99};
    csma_on_slot(mac, &(csma_slot){.slot = slot, .has_backlog = true, .backlog = 100,
                                   .active = active, .active_count = 4});
    csma_on_heard(mac, air.mini_slot, CSMA_SENT);
    csma_on_wake(mac);
    csma_on_heard(mac, 17, last);
    csma_on_wake(mac);
}

static void test_random_vectors(void)
{
    CHECK(csma_random_uniform(csma_random_key(1, 0, 0), 0, 0) == 0.8847898165349132);
    CHECK(csma_random_uniform(csma_random_key(42, 0, 14), 999, 2) == 0.8964310407285988);
}

static void test_the_table_is_bounded(void)
{
    static csma_neighbour crowd[CSMA_MAX_NEIGHBOURS + 1];
    csma mac = started(CSMA_TWO_HOP_ACCESS);
    csma_config config = config_with(1);
    CHECK(mac.config.access == 1.0 / 5);
    for (uint32_t i = 0; i <= CSMA_MAX_NEIGHBOURS; i++) {
        crowd[i] = (csma_neighbour){i + 1, 1, NULL, 0};
    }
    CHECK(csma_init(&mac, &config, &radio, crowd, CSMA_MAX_NEIGHBOURS + 1) ==
          CSMA_TOO_MANY_NEIGHBOURS);
    CHECK(mac.neighbour_count == 2);
    CHECK(csma_init(&mac, &config, &radio, crowd, CSMA_MAX_NEIGHBOURS) == CSMA_OK);
    config.window = 1;
    CHECK(csma_init(&mac, &config, &radio, crowd, 1) == CSMA_BAD_CONFIG);
}

static void test_the_queue(void)
{
    csma mac = started(1);
    csma_on_slot(&mac, &(csma_slot){.acked = true, .arrivals = 2});
    CHECK(mac.queue == 2);
    csma_on_slot(&mac, &(csma_slot){.acked = true});
    CHECK(mac.queue == 1);
    csma_on_slot(&mac, &(csma_slot){.arrivals = UINT32_MAX});
    CHECK(mac.queue == 1000);
}

static void test_a_bystander_reports_a_collision(void)
{
    csma mac = started(1e-12);
    csma_on_slot(&mac, &(csma_slot){.slot = 0});
    CHECK(air.sends == 0 && air.until == 17);
    csma_on_heard(&mac, 16, CSMA_COLLISION);
    csma_on_wake(&mac);
    CHECK(air.sends == 1 && air.frame == CSMA_DETECT && air.mini_slot == 17);
}

static void test_detect_or_a_missing_reply_prevents_the_update(void)
{
    csma mac = started(1);
    contend(&mac, 0, CSMA_FRAME);
    csma_on_replies_end(&mac);
    CHECK(air.asks == 0 && !mac.updated);
    contend(&mac, 1, CSMA_IDLE);
    csma_on_reply(&mac, 1, 1);
    csma_on_replies_end(&mac);
    CHECK(air.asks == 1 && air.asked_count == 2 && !mac.updated);
}

static void test_the_update_probability_and_the_answer(void)
{
    enum { SLOTS = 40000 };
    csma mac = started(1);
    double weights[2] = {0, 0}, on = 0;
    for (uint64_t slot = 0; slot < SLOTS; slot++) {
        contend(&mac, slot, CSMA_IDLE);
        csma_on_reply(&mac, 2.0, 1.5);
        csma_on_reply(&mac, 1.0, 0.75);
        csma_on_replies_end(&mac);
        on += mac.active;
        if (mac.active) csma_answer(&mac, 1, weights);
    }
    CHECK(fabs(on / SLOTS - 1 / (1 + exp(0.75 - log(10) * 0.499354))) < 0.01);
    CHECK(fabs(weights[0] - log(10) * 0.783165) < 1e-5);
    CHECK(fabs(weights[1] - log(10) * 0.499354) < 1e-5);
}

int main(void)
{
    test_random_vectors();
    test_the_table_is_bounded();
    test_the_queue();
    test_a_bystander_reports_a_collision();
    test_detect_or_a_missing_reply_prevents_the_update();
    test_the_update_probability_and_the_answer();
    printf("%d passed, %d failed\n", passed, failed);
    return failed != 0;
}
