/* The calls of mac.h that only read: the link's own state, its settings, its draws and its site. */
#include <math.h>

#include "kit_helpers.h"
#include "radio.h"

bool fail_run(mac_radio *radio, const char *format, ...)
{
    if (radio->failed) return false;
    radio->failed = true;
    va_list arguments;
    va_start(arguments, format);
    pack_failure(radio->out, radio->seq, format, arguments);
    va_end(arguments);
    return false;
}

void radio_fail(mac_radio *radio, const char *reason)
{
    fail_run(radio, "%s", reason ? reason : "radio_fail was called");
}

/* ---- The link itself ---- */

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

static double uniform(uint64_t key, uint64_t slot, uint64_t index)
{
    return (double)(step(step(key, slot), index) >> 11) * 0x1p-53;
}

void draws_seed(mac_radio *radio, uint64_t seed)
{
    enum { STREAM_POLICY, STREAM_SHARED };
    radio->own_key = step(step(seed, STREAM_POLICY), radio->link);
    radio->shared_key = step(step(seed, STREAM_SHARED), 0);
}

double radio_random(mac_radio *radio)
{
    return uniform(radio->own_key, radio->slot, radio->draws++);
}

double radio_shared_random(const mac_radio *radio, uint64_t index)
{
    return uniform(radio->shared_key, radio->slot, index);
}

/* Numbers stay packed until a MAC reads one. */
double mac_value(mac_values values, size_t index)
{
    meter_pause();
    packed_run items = {values.packed, values.count};
    packed item = unpack_next(&items);
    for (; item && index > 0; index--) item = unpack_next(&items);
    const double value = unpack_real(item, (double)NAN);
    meter_resume();
    return value;
}

/* ---- What it is told of the site ---- */

/* The link's place in the table of neighbours, or neighbour_count if it has none. */
static size_t place_of(const mac_radio *radio, uint32_t link)
{
    size_t place = 0;
    while (place < radio->neighbour_count && radio->neighbours[place] != link) place++;
    return place;
}

static bool is_neighbour(mac_radio *radio, const char *call, uint32_t link, size_t place)
{
    return is_told(radio, call) &&
           (place < radio->neighbour_count ||
            fail_run(radio, "%s: link number %u is not a neighbour", call, (uint64_t)link));
}

uint32_t radio_links(mac_radio *radio)
{
    return is_told(radio, __func__) ? radio->links : 1;
}

const mac_channel *radio_channel(mac_radio *radio)
{
    is_told(radio, __func__);
    return &radio->channel;
}

mac_links radio_neighbours(mac_radio *radio)
{
    is_told(radio, __func__);
    return (mac_links){radio->neighbour_count, radio->neighbours};
}

mac_links radio_active_neighbours(mac_radio *radio)
{
    is_told(radio, __func__);
    return (mac_links){radio->active_count, radio->active_neighbours};
}

double radio_distance(mac_radio *radio, uint32_t neighbour)
{
    const size_t place = place_of(radio, neighbour);
    return is_neighbour(radio, __func__, neighbour, place) ? radio->distances[place] : 1;
}

double radio_success_factor(mac_radio *radio, uint32_t neighbour)
{
    const size_t place = place_of(radio, neighbour);
    /* Faded frames also come from beyond the neighbours, where the model expects no harm. */
    if (place == radio->neighbour_count && !radio->untold && !isnan(radio->busy_dbm)) return 1;
    return is_neighbour(radio, __func__, neighbour, place) ? radio->factors[place] : 1;
}

static bool has_lists(mac_radio *radio, const char *call)
{
    return is_told(radio, call) &&
           (radio->lists || fail_run(radio, "%s works only in setup and neighbours_changed", call));
}

size_t radio_neighbours_of(mac_radio *radio, uint32_t neighbour, uint32_t *links, size_t room)
{
    const size_t place = place_of(radio, neighbour);
    if (!has_lists(radio, __func__) || !is_neighbour(radio, __func__, neighbour, place)) return 0;
    meter_pause();
    packed_run entries = unpack_run(radio->lists);
    for (size_t i = 0; i < place; i++) unpack_next(&entries);
    packed_run list = unpack_run(unpack_find(entries.at, "neighbours"));
    const size_t count = list.count;
    for (size_t i = 0; i < count && i < room; i++) {
        links[i] = (uint32_t)unpack_count(unpack_next(&list));
    }
    meter_resume();
    return count;
}

/* The lists are ascending, so a merge meets each link once, and needs no set. */
size_t radio_links_within_two_hops(mac_radio *radio)
{
    if (!has_lists(radio, __func__)) return 1;
    meter_pause();
    packed_run entries = unpack_run(radio->lists), lists[MAC_MAX_NEIGHBOURS];
    for (size_t i = 0; i < radio->neighbour_count; i++) {
        lists[i] = unpack_run(unpack_find(unpack_next(&entries), "neighbours"));
    }
    size_t count = 1 + radio->neighbour_count;
    for (uint64_t from = 0;;) {
        uint64_t next = UINT64_MAX;
        for (packed_run *list = lists; list < lists + radio->neighbour_count; list++) {
            while (list->count > 0 && unpack_count(list->at) < from) unpack_next(list);
            if (list->count > 0 && unpack_count(list->at) < next) next = unpack_count(list->at);
        }
        if (next == UINT64_MAX) break;
        count += next != radio->link && place_of(radio, (uint32_t)next) == radio->neighbour_count;
        from = next + 1;
    }
    meter_resume();
    return count;
}
