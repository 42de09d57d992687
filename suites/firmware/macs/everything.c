/* Uses all of mac.h, and folds all that it learns into what it does. everything.py is its twin. */
#include <math.h>
#include <string.h>

#include "mac.h"

#define FRAME_BYTES 9 /* two numbers and a byte */

struct mac_state {
    double total;
    bool told;
};

static void fold(mac_state *self, double number)
{
    double rest =
        fmod(self->total * 0.75 + (isnan(number) ? -7 : fmin(fmax(number, -1e6), 1e6)), 1000);
    self->total = rest < 0 ? rest + 1000 : rest;
}

#define FOLD(...) \
    for (size_t n = 0; n < sizeof((double[]){__VA_ARGS__}) / sizeof(double); n++) \
    fold(self, (double[]){__VA_ARGS__}[n])

static void fold_bytes(mac_state *self, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) fold(self, ((const uint8_t *)bytes)[i]);
}

static void fold_values(mac_state *self, mac_values values)
{
    fold(self, (double)values.count);
    for (size_t i = 0; i < values.count; i++) fold(self, mac_value(values, i));
}

static void fold_heard(mac_state *self, mac_heard heard)
{
    FOLD(heard.mini_slot, heard.outcome, heard.power_dbm);
    if (heard.outcome != MAC_FRAME) return;
    FOLD(heard.sender, heard.end == MAC_RECEIVER);
    fold_bytes(self, heard.data, heard.data_size);
    fold_bytes(self, heard.kind, strlen(heard.kind));
    fold_values(self, heard.values);
}

static void neighbours_changed(mac_state *self, mac_radio *radio)
{
    mac_links near = radio_neighbours(radio);
    for (size_t i = 0; i < near.count; i++) {
        uint32_t theirs[3];
        size_t count = radio_neighbours_of(radio, near.links[i], theirs, 3);
        FOLD(near.links[i], (double)count);
        for (size_t k = 0; k < count && k < 3; k++) fold(self, theirs[k]);
    }
    FOLD(radio_links(radio), (double)radio_links_within_two_hops(radio));
}

static void setup(mac_state *self, mac_radio *radio)
{
    self->told = radio_whole_setting(radio, "told", true);
    fold(self, radio_link(radio));
    fold_bytes(self, radio_name(radio), strlen(radio_name(radio)));
    fold(self, radio_setting(radio, "bias", 0.5));
    FOLD(radio_tx_power_dbm(radio), radio_noise_dbm(radio), radio_busy_dbm(radio),
         radio_sir_threshold(radio));
    mac_values listed = radio_list_setting(radio, "listed");
    for (size_t i = 0; i < listed.count; i++) fold(self, mac_value(listed, i));
    if (self->told) neighbours_changed(self, radio);
}

static mac_step act;

static void after_asking(mac_state *self, mac_radio *radio)
{
    for (mac_reply reply; radio_next_reply(radio, &reply);) {
        fold(self, reply.link);
        fold_values(self, reply.values);
    }
    act(self, radio);
}

static void after_event(mac_state *self, mac_radio *radio)
{
    fold_heard(self, radio_heard(radio, radio_mini_slot(radio) - 1));
    act(self, radio);
}

static void after_listening(mac_state *self, mac_radio *radio)
{
    for (mac_heard heard; radio_next_heard(radio, &heard);) fold_heard(self, heard);
    act(self, radio);
}

static void act(mac_state *self, mac_radio *radio)
{
    unsigned now = radio_mini_slot(radio), third = (unsigned)(radio_slot(radio) % 3);
    if (now >= 9) return;
    unsigned choice = (unsigned)(radio_random(radio) * 8);
    radio_note(radio, "total", self->total);
    radio_decide(radio, fmod(self->total, 1) < 0.4);
    if (choice < 3) {
        double values[] = {self->total, choice};
        uint8_t data[] = {0xC0, 0xDB, (uint8_t)(int)self->total};
        radio_send(radio, .kind = choice ? "Größe" : "K", .values = values, .value_count = choice,
                   .at = now + choice, .if_idle = choice == 1, .data = data,
                   .data_size = 3 - choice, .end = choice == 2 ? MAC_RECEIVER : MAC_TRANSMITTER);
    }
    if (choice == 3 && self->told) {
        mac_links near = radio_neighbours(radio);
        uint32_t asked[] = {near.links[near.count > 1], near.links[0]};
        mac_links some = {near.count < 2 ? near.count : 2, asked};
        radio_ask(radio, some, "Q", &self->total, 1, after_asking);
    } else if (choice == 4) {
        radio_wait_for(radio, (mac_event)third, now + 1, 12, after_event);
    } else if (choice == 5 && radio_slot(radio) % 2) {
        radio_sleep_while_empty(radio);
    } else if (choice == 5 && third) {
        radio_sleep_until(radio, radio_slot(radio) + 3, third == 1);
    } else if (choice == 5) {
        radio_sleep(radio);
    } else {
        radio_listen(radio, now + (choice == 6 ? 0 : 3), after_listening);
    }
}

static void control_slot(mac_state *self, mac_radio *radio)
{
    FOLD((double)(radio_slot(radio) % 100), (double)radio_queue(radio), radio_acked(radio),
         radio_ack_power_dbm(radio), radio_active(radio), radio_shared_random(radio, 3));
    while (radio_age(radio) > 25) radio_drop(radio);
    fold(self, (double)radio_age(radio));
    if (self->told) {
        const mac_channel *channel = radio_channel(radio);
        FOLD(channel->link_distance, channel->path_loss_exponent, channel->close_in_radius,
             channel->steepness, channel->clear_success);
        mac_links active = radio_active_neighbours(radio), near = radio_neighbours(radio);
        for (size_t i = 0; i < active.count; i++) fold(self, active.links[i]);
        for (size_t i = 0; i < near.count; i++) {
            FOLD(radio_distance(radio, near.links[i]), radio_success_factor(radio, near.links[i]));
        }
    }
    act(self, radio);
}

static void answer(mac_state *self, mac_radio *radio, const mac_question *question)
{
    fold(self, question->asker);
    fold_bytes(self, question->kind, strlen(question->kind));
    fold_values(self, question->values);
    if (question->asker % 3) radio_reply(radio, &self->total, question->asker % 3 - 1);
}

MAC_DEFINE(.setup = setup, .neighbours_changed = neighbours_changed, .control_slot = control_slot,
           .answer = answer, .mini_slots = 12, .measures_power = true, .tracks_age = true);
