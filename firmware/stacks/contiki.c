/* A mote of Contiki-NG's target cooja, as a node. COOJA_LIBRARY names its library.
 *
 * The mote polls its radio, and never says for how long. So after each event it is run ahead, as
 * if nothing more came, until it sends or prints. The times at which its radio was on become
 * windows, and the end becomes the timer. An earlier event rewinds it. A wait thus costs no
 * exchange, and a frame is known soon enough to begin when the mote means it to.
 *
 * For the mote, a frame begins at the end of its preamble, and has no checksum.
 */
#include <stdlib.h>
#include <string.h>

#include "mote.h"
#include "node_mac.h"

#undef MAC_NAME
#define MAC_NAME NULL

enum { PREAMBLE_US = 160, LOUD_DBM = -10, LATE_US = 1000, FOREVER_US = 2000000000 };
enum { FEWEST_TICKS = 24, MOST_TICKS = 384, MOST_WINDOWS = 24 };
enum { LINE_BYTES = 1900, SERIAL_BYTES = 2048, RAW = NODE_NO_FILTER | NODE_NO_AUTO_ACK };

struct mac_state {
    uint64_t zero;       /* the node's clock at the boot */
    bool is_ahead;       /* the mote has had ticks that may never come */
    unsigned most_ticks; /* fewer after a rewind, so that a busy mote wastes little */
    bool is_sending;
    uint64_t heard_until; /* while it receives a frame */
    int heard_channel;

    node_windows windows[MOST_WINDOWS];
    uint8_t channels[MOST_WINDOWS];
    size_t window_count;

    char line[LINE_BYTES];
    size_t line_size;
};

static uint64_t present(const mac_state *self, const mac_node *node)
{
    return node_now(node) > self->zero ? node_now(node) - self->zero : 0; /* a clock can jump */
}

/* ---- What the mote puts out ---- */

static bool has_news(void)
{
    return *mote.simLoggedLength > 0 || mote_flash_was_touched();
}

static void pass_news_on(mac_state *self, mac_node *node)
{
    for (int i = 0; i < *mote.simLoggedLength; i++) {
        const char letter = mote.simLoggedData[i];
        if (letter != '\n' && letter != '\r') self->line[self->line_size++] = letter;
        if (letter != '\n' && self->line_size < LINE_BYTES) continue;
        node_write(node, self->line, self->line_size);
        self->line_size = 0;
    }
    *mote.simLoggedLength = 0;
    if (!mote_flash_was_touched()) return;
    static uint8_t flash[MOTE_FLASH_BYTES], saved[MOTE_FLASH_BYTES];
    const size_t size = mote_read_flash(flash);
    if (node_load(node, saved, sizeof saved) != size || memcmp(flash, saved, size) != 0) {
        node_save(node, flash, size);
    }
}

static bool tune(mac_node *node)
{
    if ((unsigned)*mote.simRadioChannel > UINT8_MAX) {
        node_fail(node, "the firmware chose a negative channel, which only Cooja's air has");
        return false;
    }
    node_set_channel(node, (unsigned)*mote.simRadioChannel);
    return true;
}

/* ---- Running ahead ---- */

/* Back to the mark, and on to just before this time. What it printed there is known already. */
static void rewind_to(uint64_t time)
{
    static uint8_t ignored[MOTE_FLASH_BYTES];
    mote_rewind();
    while (mote_time.due < time) {
        mote_tick(mote_time.due);
        *mote.simLoggedLength = 0;
        if (mote_flash_was_touched()) mote_read_flash(ignored);
    }
}

static void note_radio(mac_state *self, mac_node *node, uint64_t time)
{
    const uint64_t now = node_now(node), reading = self->zero + time > now ? self->zero + time : now;
    const size_t count = self->window_count;
    node_windows *last = count ? &self->windows[count - 1] : NULL;
    if (last && last->length == FOREVER_US) {
        if (*mote.simRadioHWOn && *last->channels == *mote.simRadioChannel) return;
        last->length = reading - last->start;
        if (last->length == 0) self->window_count--;
    }
    if (!*mote.simRadioHWOn || !tune(node)) return;
    uint8_t *channel = &self->channels[self->window_count];
    *channel = (uint8_t)*mote.simRadioChannel;
    self->windows[self->window_count++] = (node_windows){reading, FOREVER_US, 0, channel, 1};
}

static void listen_as_noted(mac_state *self, mac_node *node)
{
    const node_windows *first = self->windows;
    if (self->window_count == 1 && first->start == node_now(node) && first->length == FOREVER_US) {
        node_set_channel(node, *first->channels);
        node_listen(node, RAW);
    } else {
        node_listen_in(node, first, self->window_count, RAW);
    }
}

/* From a call to the end of the preamble, with or without an assessment. */
static uint64_t lead_us(const mac_node *node, bool if_clear)
{
    const node_radio *radio = node_get_radio(node);
    return (if_clear ? radio->assessment_us : 0) + radio->turnaround_us + PREAMBLE_US;
}

static void send(mac_state *self, mac_node *node, bool if_clear)
{
    uint8_t frame[NODE_FRAME_BYTES];
    const size_t size = (size_t)*mote.simOutSize;
    if (size > MOTE_FRAME_BYTES) {
        node_fail(node, "the firmware sent a frame of over 125 bytes, without its checksum");
        return;
    }
    const uint64_t meant = self->zero + mote_time.now;
    const bool is_in_time = meant >= node_now(node) + lead_us(node, if_clear);
    self->is_sending = true;
    self->is_ahead = false;
    node_timer_stop(node);
    if (!tune(node)) return;
    node_send(node, .data = frame, .size = node_seal(memcpy(frame, mote.simOutDataBuffer, size), size),
              .at = is_in_time ? meant - PREAMBLE_US : 0, .if_clear = if_clear);
}

static void tick_on_a_busy_channel(uint64_t time)
{
    rewind_to(time);
    *mote.simSignalStrength = LOUD_DBM;
    mote_tick(time);
    *mote.simSignalStrength = MOTE_QUIET_DBM;
}

/* Its driver reads the channel at once, and our radio takes a while. So the tick is tried on a
 * busy channel: if the mote then holds the frame back, the radio has to assess. */
static void send_foreseen(mac_state *self, mac_node *node)
{
    const uint64_t time = mote_time.now;
    tick_on_a_busy_channel(time);
    const bool if_clear = *mote.simOutSize <= 0;
    if (if_clear) {
        rewind_to(time);
        mote_tick(time);
    }
    send(self, node, if_clear);
}

static void run_ahead(mac_state *self, mac_node *node)
{
    const uint64_t now = present(self, node);
    uint64_t wake = MOTE_NEVER;
    mote_mark();
    self->window_count = 0;
    note_radio(self, node, now);
    for (unsigned ticks = 0; (wake = mote_time.due) != MOTE_NEVER;) {
        if (wake <= now) {
            mote_tick(wake);
        } else if (ticks++ == self->most_ticks || self->window_count >= MOST_WINDOWS - 1) {
            break;
        } else if (self->is_ahead = true, !mote_try_tick(wake)) {
            rewind_to(wake); /* it goes wrong in earnest if that time comes */
            break;
        }
        if (self->window_count == MOST_WINDOWS) self->window_count = 0; /* all were in the past */
        note_radio(self, node, wake);
        if (*mote.simOutSize > 0 || (wake > now && has_news())) break;
        pass_news_on(self, node);
    }
    listen_as_noted(self, node);
    const uint64_t early = *mote.simOutSize > 0 ? lead_us(node, true) : 0;
    if (early && wake <= now + early) send_foreseen(self, node);
    else if (wake == MOTE_NEVER) node_timer_stop(node);
    else node_timer_set(node, self->zero + wake - early);
}

/* ---- While a frame comes in. Nothing is foreseen, and its polls are made up for afterwards. ---- */

static void stop_hearing(mac_state *self)
{
    self->heard_until = 0;
    *mote.simReceiving = 0;
    *mote.simSignalStrength = MOTE_QUIET_DBM;
}

static void tick_while_hearing(mac_state *self, mac_node *node, uint64_t before)
{
    while (self->heard_until && mote_time.due < before && *mote.simOutSize <= 0) {
        mote_tick(mote_time.due);
        pass_news_on(self, node);
        if (!*mote.simRadioHWOn || *mote.simRadioChannel != self->heard_channel) stop_hearing(self);
    }
}

/* ---- Events ---- */

static void go_on(mac_state *self, mac_node *node)
{
    tick_while_hearing(self, node, present(self, node) + 1);
    if (*mote.simOutSize > 0) { /* it knew of the frame, and sends all the same */
        stop_hearing(self);
        send(self, node, false);
    } else if (self->heard_until) {
        const bool has_rtimer = *mote.simRtimerPending;
        const uint64_t rtimer = self->zero + *mote.simRtimerNextExpirationTime;
        const bool is_sooner = has_rtimer && rtimer > node_now(node) && rtimer < self->heard_until;
        node_timer_set(node, is_sooner ? rtimer : self->heard_until);
    } else {
        run_ahead(self, node);
    }
}

/* Brings the mote to the present, and makes its next tick now. */
static void interrupt(mac_state *self, mac_node *node)
{
    const uint64_t now = present(self, node);
    if (self->is_ahead) {
        rewind_to(now);
        self->is_ahead = false;
        self->most_ticks = FEWEST_TICKS;
    }
    tick_while_hearing(self, node, now);
    mote_time.due = now > mote_time.now ? now : mote_time.now;
}

static void setup(mac_state *self, mac_node *node)
{
    static uint8_t flash[MOTE_FLASH_BYTES];
    const int id = (int)node_setting(node, "id", node_address(node) + 1);
    const char *problem = mote_load(getenv("COOJA_LIBRARY"), id, (int)node_random(node, INT32_MAX));
    if (problem) {
        node_fail(node, problem);
        return;
    }
    mote_write_flash(flash, node_load(node, flash, sizeof flash));
    self->zero = node_now(node);
    self->most_ticks = FEWEST_TICKS;
    run_ahead(self, node);
}

static void on_timer(mac_state *self, mac_node *node)
{
    const uint64_t now = present(self, node);
    if (self->heard_until && node_now(node) >= self->heard_until) { /* the frame was lost */
        interrupt(self, node);
        stop_hearing(self);
    } else if (!self->heard_until && *mote.simOutSize > 0) {
        send_foreseen(self, node);
        return;
    } else if (!self->heard_until) {
        self->is_ahead = false;
        if (self->most_ticks < MOST_TICKS) self->most_ticks *= 2;
        pass_news_on(self, node);
        if (now > LATE_US && mote_time.due < now - LATE_US) mote_time.due = now; /* it was frozen */
    }
    go_on(self, node);
}

static int whole_dbm(double dbm)
{
    return (int)(dbm + 1000.5) - 1000;
}

static void on_frame_start(mac_state *self, mac_node *node, const node_frame *frame)
{
    if (self->is_sending) return;
    interrupt(self, node);
    if (*mote.simRadioHWOn && (unsigned)*mote.simRadioChannel == frame->channel) {
        self->heard_until = frame->ends + 2; /* after on_frame, however the clock rounds */
        self->heard_channel = *mote.simRadioChannel;
        *mote.simReceiving = 1;
        *mote.simInSize = 0;
        *mote.simSignalStrength = whole_dbm(frame->power_dbm);
        *mote.simLastPacketTimestamp = mote_time.due;
        node_set_channel(node, frame->channel);
        node_listen(node, RAW);
    }
    go_on(self, node);
}

static void on_frame(mac_state *self, mac_node *node, const node_frame *frame)
{
    if (!self->heard_until) return;
    interrupt(self, node);
    if (self->heard_until && frame->size > 2) {
        *mote.simInSize = (int)frame->size - 2;
        memcpy(mote.simInDataBuffer, frame->data, frame->size - 2);
        *mote.simLastSignalStrength = whole_dbm(frame->power_dbm);
    }
    stop_hearing(self);
    go_on(self, node);
}

static void on_sent(mac_state *self, mac_node *node, node_outcome outcome, uint64_t began)
{
    static char typed[SERIAL_BYTES];
    self->is_sending = false;
    if (outcome == NODE_BUSY) { /* what was typed meanwhile must outlast the rewind */
        const int size = *mote.simSerialReceivingLength;
        memcpy(typed, mote.simSerialReceivingData, (size_t)size);
        tick_on_a_busy_channel(mote_time.now);
        memcpy(mote.simSerialReceivingData, typed, (size_t)size);
        *mote.simSerialReceivingFlag = (*mote.simSerialReceivingLength = size) > 0;
    } else {
        *mote.simOutSize = 0;
    }
    pass_news_on(self, node);
    interrupt(self, node);
    go_on(self, node);
}

static void on_line(mac_state *self, mac_node *node, const char *line, size_t size)
{
    if (!self->is_sending) interrupt(self, node);
    char *held = mote.simSerialReceivingData + *mote.simSerialReceivingLength;
    if (held + size + 2 < mote.simSerialReceivingData + SERIAL_BYTES) {
        /* The mote ends what it is given, and takes nothing for no line. */
        if (held > mote.simSerialReceivingData || size == 0) *held++ = '\n';
        memcpy(held, line, size);
        *mote.simSerialReceivingLength = (int)(held + size - mote.simSerialReceivingData);
        *mote.simSerialReceivingFlag = 1;
    }
    if (!self->is_sending) go_on(self, node);
}

MAC_DEFINE(.setup = setup, .on_timer = on_timer, .on_frame_start = on_frame_start,
           .on_frame = on_frame, .on_sent = on_sent, .on_line = on_line, .own_addresses = true);
