/* Takes what the emulator tells a link into its radio. */
#include <math.h>

#include "kit_helpers.h"
#include "radio.h"

#define HOPELESS 1e20 /* keeps the second power from overflowing */

static bool fits_table(mac_radio *radio, size_t links)
{
    return links <= MAC_MAX_NEIGHBOURS ||
           fail_run(radio, BEYOND("the number of neighbours", MAC_MAX_NEIGHBOURS));
}

static void learn_site(mac_radio *radio, packed news)
{
    packed channel = unpack_find(news, "channel"), lists = unpack_find(news, "neighbours");
    packed distances = unpack_find(news, "distances");
    if (!(channel || lists || distances) || !fits_table(radio, unpack_run(lists).count)) return;
    if (channel) {
        radio->channel = (mac_channel){
            .link_distance = real_at(channel, "link_distance", 0),
            .path_loss_exponent = real_at(channel, "path_loss_exponent", 0),
            .sir_threshold = real_at(channel, "sir_threshold", 0),
            .close_in_radius = real_at(channel, "close_in_radius", 0),
            .steepness = real_at(channel, "steepness", 1),
            .clear_success = real_at(channel, "clear_success", 1),
        };
    }
    packed_run entries = unpack_run(lists);
    packed_run revised = unpack_run(unpack_type(distances) == PACKED_ARRAY ? distances : NULL);
    if (lists) radio->neighbour_count = entries.count;
    radio->lists = lists;
    const mac_channel *now = &radio->channel;
    for (size_t i = 0; i < radio->neighbour_count; i++) {
        packed entry = unpack_next(&entries);
        if (entry) radio->neighbours[i] = (uint32_t)count_at(entry, "link");
        double distance = real_at(entry, "distance", radio->distances[i]);
        radio->distances[i] = distance = unpack_real(unpack_next(&revised), distance);
        double x = pow(now->link_distance / distance, now->path_loss_exponent) * now->sir_threshold;
        radio->factors[i] = 1 / (1 + pow(x < HOPELESS ? x : HOPELESS, now->steepness));
    }
}

static void keep_settings(mac_radio *radio, packed welcome)
{
    packed mac = unpack_find(welcome, "mac");
    const packed_run name = unpack_run(unpack_find(welcome, "name"));
    const size_t size = (size_t)(unpack_after(mac) - mac);
    if (size + name.count >= MAC_SETTINGS_BYTES) {
        fail_run(radio, BEYOND("the size of the settings and the link's id", MAC_SETTINGS_BYTES));
        return;
    }
    radio->name_at = size;
    memcpy(radio->settings, mac, size);
    memcpy(radio->settings + size, name.at, name.count);
    radio->settings[size + name.count] = '\0';
}

void briefing_welcome(mac_radio *radio, packed welcome)
{
    packed transceiver = unpack_find(welcome, "radio"), buffer = unpack_find(welcome, "buffer");
    radio->link = (uint32_t)count_at(welcome, "link");
    radio->links = (uint32_t)count_at(welcome, "links");
    radio->buffer = buffer ? unpack_count(buffer) : INT64_MAX;
    radio->tx_power_dbm = real_at(transceiver, "tx_power_dbm", 0);
    radio->noise_dbm = real_at(transceiver, "noise_dbm", (double)NAN);
    radio->busy_dbm = real_at(transceiver, "busy_dbm", (double)NAN);
    radio->untold = count_at(transceiver, "untold");
    radio->ack_power_dbm = (double)NAN;
    draws_seed(radio, count_at(welcome, "seed"));
    keep_settings(radio, welcome);
    learn_site(radio, welcome);
}

static void update_queue(mac_radio *radio, packed slot)
{
    packed backlog = unpack_find(slot, "backlog");
    if (radio->acked && radio->queue > 0) radio->queue--; /* or else it was for a dummy frame */
    radio->queue += count_at(slot, "arrivals");
    if (radio->queue > radio->buffer) radio->queue = radio->buffer;
    if (backlog) radio->queue = unpack_count(backlog);
}

void briefing_forget_slot(mac_radio *radio)
{
    if (radio->sleeps) radio->active = false;
    radio->sleeps = radio->updated = false;
    radio->draws = radio->mini_slot = 0;
    radio->note_count = radio->dropped = radio->age_count = 0;
}

void briefing_slot(mac_radio *radio, packed slot)
{
    radio->slot = count_at(slot, "slot");
    radio->padding = count_at(slot, "padding");
    radio->acked = count_at(slot, "acked");
    radio->ack_power_dbm = real_at(slot, "ack_power_dbm", (double)NAN);
    radio->explains = count_at(slot, "explain");
    update_queue(radio, slot);
    briefing_forget_slot(radio);
    packed_run ages = unpack_run(unpack_find(slot, "ages"));
    while (ages.count > 0 && radio->age_count < MAC_MAX_AGES && radio->age_count < radio->queue) {
        radio->ages[radio->age_count++] = (uint32_t)unpack_count(unpack_next(&ages));
    }
    learn_site(radio, slot);

    packed_run active = unpack_run(unpack_find(slot, "active"));
    radio->active_count = fits_table(radio, active.count) ? active.count : 0;
    for (size_t i = 0; i < radio->active_count; i++) {
        radio->active_neighbours[i] = (uint32_t)unpack_count(unpack_next(&active));
    }
}
