/* What a link knows of itself, and its settings. */
#include "failure.h"
#include "meter.h"

uint32_t radio_link(const mac_radio *radio) { return radio->link; }
uint64_t radio_slot(const mac_radio *radio) { return radio->slot; }
unsigned radio_mini_slot(const mac_radio *radio) { return radio->mini_slot; }
uint64_t radio_queue(const mac_radio *radio) { return radio->queue + radio->padding; }
bool radio_active(const mac_radio *radio) { return radio->active; }
bool radio_acked(const mac_radio *radio) { return radio->acked; }
double radio_sir_threshold(const mac_radio *radio) { return radio->channel.sir_threshold; }
double radio_tx_power_dbm(const mac_radio *radio) { return radio->tx_power_dbm; }
double radio_ack_power_dbm(const mac_radio *radio) { return radio->ack_power_dbm; }
double radio_noise_dbm(const mac_radio *radio) { return radio->noise_dbm; }
double radio_busy_dbm(const mac_radio *radio) { return radio->busy_dbm; }

const char *radio_name(const mac_radio *radio)
{
    return (const char *)radio->settings + radio->name_at;
}

int64_t radio_age(mac_radio *radio)
{
    if (!radio->tracks_age) fail_run(radio, "radio_age and radio_drop need .tracks_age = true");
    return radio->dropped < radio->age_count ? (int64_t)radio->ages[radio->dropped] : -1;
}

void radio_use_mini_slots(mac_radio *radio, int64_t count)
{
    if (radio->phase != RADIO_IN_SETUP) {
        fail_run(radio, "radio_use_mini_slots works only in setup");
    } else if (count < 0 || count > MAC_MAX_MINI_SLOTS) {
        fail_run(radio, "a MAC has from 0 to %u mini-slots", (uint64_t)MAC_MAX_MINI_SLOTS);
    } else {
        radio->mini_slots = (unsigned)count;
    }
}

static packed setting(const mac_radio *radio, const char *name)
{
    meter_pause();
    packed value = unpack_find(radio->settings, name);
    meter_resume();
    return value;
}

double radio_setting(mac_radio *radio, const char *name, double fallback)
{
    packed value = setting(radio, name);
    if (unpack_type(value) <= PACKED_REAL) return unpack_real(value, fallback);
    fail_run(radio, "the setting %s must be a number", name);
    return fallback;
}

int64_t radio_whole_setting(mac_radio *radio, const char *name, int64_t fallback)
{
    packed value = setting(radio, name);
    if (unpack_type(value) <= PACKED_NEGATIVE) {
        return value ? (int64_t)unpack_count(value) : fallback;
    }
    fail_run(radio, "the setting %s must be a whole number", name);
    return fallback;
}

mac_values radio_list_setting(mac_radio *radio, const char *name)
{
    packed value = setting(radio, name);
    const packed_run list = unpack_run(value);
    bool is_list = !value || unpack_type(value) == PACKED_ARRAY;
    for (packed_run rest = list; is_list && rest.count > 0;) {
        is_list = unpack_type(unpack_next(&rest)) <= PACKED_REAL;
    }
    if (!is_list) fail_run(radio, "the setting %s must be a list of numbers", name);
    return (mac_values){is_list ? list.count : 0, list.at};
}

bool radio_setting_is(const mac_radio *radio, const char *name, const char *text)
{
    return unpack_is(setting(radio, name), text);
}
