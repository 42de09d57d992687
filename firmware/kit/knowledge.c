/* What a link is told of the site. */
#include <math.h>

#include "failure.h"
#include "meter.h"

static bool is_told(mac_radio *radio, const char *call)
{
    return !radio->untold ||
           fail_run(radio, "the MAC needs %s, which channel.knowledge = 'none' withholds", call);
}

/* Its place in the table, or neighbour_count if it has none. */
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
