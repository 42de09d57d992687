/* The kit as an agent process: join, answer requests, and leave when told or forgotten. */
#define _POSIX_C_SOURCE 200809L

#include <math.h>
#include <mosquitto.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "connection.h"
#include "node.h"

#define TICK_S 0.5
#define BROKER_START_S 10.0
#define SUSPICIOUS_DROPS 3 /* fewer may be a restart, or a move within a cluster */
#ifndef EMULATOR_WAIT_S
#define EMULATOR_WAIT_S 120.0
#endif

typedef struct {
    settings settings;
    connection connection;
    node agent;
    char *name; /* the link's id; NULL until a welcome comes */
    double timeout_s;
    double silent_s, renewed_at_silent_s;
    unsigned long malformed, stale, drops_before_silence;
    bool ended;
    char *failure; /* NULL after a run that ended well */
} process;

/* The Makefile lists the files of macs/ in this. */
extern const mac_definition *const built_in_macs[];

static volatile sig_atomic_t caught_signal;

static void on_signal(int number)
{
    caught_signal = number;
}

/* Only the first call counts. It takes ownership of `failure`. */
static void end(process *self, char *failure)
{
    if (self->ended) {
        free(failure);
        return;
    }
    self->ended = true;
    self->failure = failure;
}

/* Publishes a `join` or a `gone`. Each has one text, which may be absent. */
static void announce(process *self, bool joins, const char *text)
{
    const size_t room = 200 + (text ? strlen(text) : 0);
    packer out = {.data = malloc(room), .room = room};
    if (!out.data) return;
    (joins ? node_pack_join : node_pack_gone)(&out, text);
    session_publish(&self->connection.session, (const char *)out.data, out.size);
    free(out.data);
}

static char *text_at(packed message, const char *key)
{
    const packed_run text = unpack_run(unpack_find(message, key));
    return text_format("%.*s", (int)text.count, (const char *)text.at);
}

static void on_message(void *context, const char *payload, size_t length)
{
    process *self = context;
    packed message = (packed)payload;
    const node_reaction reaction =
        length > MAC_REQUEST_BYTES ? NODE_IGNORED : node_receive(&self->agent, message, length);
    self->malformed += reaction == NODE_IGNORED;
    self->stale += reaction == NODE_STALE;
    if (reaction == NODE_IGNORED) return;
    self->silent_s = self->renewed_at_silent_s = 0;
    self->drops_before_silence = self->connection.drops;
    if (reaction == NODE_STOPS) {
        end(self, unpack_count(unpack_find(message, "failed")) ? text_at(message, "reason") : NULL);
    }
    if (reaction != NODE_RESPONDS) return;
    if (unpack_is(unpack_find(message, "type"), "welcome") &&
        message_check(message, length) == MESSAGE_WELCOME) {
        free(self->name);
        self->name = text_at(message, "name");
        self->timeout_s = unpack_real(unpack_find(message, "patience"), self->timeout_s);
    }
    /* A welcome that needs a longer keep-alive is answered when it is resent. */
    if (self->name && connection_outlast(&self->connection, self->timeout_s)) return;
    const packer *response = &self->agent.response;
    session_publish(&self->connection.session, (const char *)response->data, response->size);
}

/* Tries again for a while, in case the broker is still starting. */
static void reach_broker(process *self)
{
    const session *last = &self->connection.session;
    const char *broker = self->settings.broker;
    double deadline_s = clock_now_s() + fmin(BROKER_START_S, EMULATOR_WAIT_S);
    while (!self->connection.was_open && !self->ended && !caught_signal) {
        connection_poll(&self->connection);
        if (!self->connection.all_failed) continue;
        if (last->ending != SESSION_UNREACHABLE) {
            end(self, text_format("cannot log in to the broker at %s: %s", broker, last->cause));
        } else if (clock_now_s() >= deadline_s) {
            end(self, text_format("cannot reach the broker at %s: %s", broker, last->cause));
        }
    }
}

static char *explain_silence(const process *self)
{
    const char *broker = self->settings.broker;
    unsigned long drops = self->connection.drops - self->drops_before_silence;
    char limit[64];
    snprintf(limit, sizeof limit, "%g s%s", self->timeout_s,
             self->name ? " (twice timing.timeout_s)" : "");
    if (drops >= SUSPICIOUS_DROPS) {
        return text_format("heard nothing for %s, and the broker at %s dropped the connection %lu "
                           "times; it probably limits the size of a packet (ours hold up to %zu "
                           "bytes, and a topic), or its access list denies a topic",
                           limit, broker, drops, self->connection.session.largest_sent);
    }
    if (!connection_is_open(&self->connection)) {
        return text_format("lost the broker at %s, and heard nothing for %s", broker, limit);
    }
    if (self->name) return text_format("the emulator has been silent for %s", limit);
    return text_format("no emulator of run '%s' answered on %s within %s", self->settings.run,
                       broker, limit);
}

static void tick(process *self)
{
    if (self->silent_s > self->timeout_s) {
        end(self, explain_silence(self));
    } else if (!self->name) {
        announce(self, true, self->settings.link);
    } else if (self->silent_s - self->renewed_at_silent_s >= fmax(self->timeout_s / 4, 1.5)) {
        /* Pings are overdue. A path that was cut shows no error, so try a new one. */
        self->renewed_at_silent_s = self->silent_s;
        connection_renew(&self->connection);
    }
}

static void serve(process *self)
{
    reach_broker(self);
    tick(self);
    double next_tick_s = clock_now_s() + TICK_S;
    while (!self->ended && !caught_signal) {
        double held_up_s = connection_poll(&self->connection);
        self->silent_s += held_up_s;
        next_tick_s += held_up_s;
        if (clock_now_s() < next_tick_s && held_up_s < TICK_S) continue;
        /* Silence is counted in ticks, so that a pause is not held against the emulator. */
        next_tick_s = clock_now_s() + TICK_S;
        self->silent_s += TICK_S;
        tick(self);
    }
    if (caught_signal) {
        end(self, text_format("stopped by %s", caught_signal == SIGINT ? "SIGINT" : "SIGTERM"));
    }
    if (self->failure) announce(self, false, self->failure);
    session_close(&self->connection.session);
}

static void warn_of_ignored(unsigned long count, const char *kind)
{
    if (count == 0) return;
    const char *plural = count == 1 ? "" : "s";
    text_report("warning", text_format("the agent ignored %lu %s message%s", count, kind, plural));
}

static int run(process *self)
{
    const struct sigaction stopping = {.sa_handler = on_signal};
    sigaction(SIGINT, &stopping, NULL);
    sigaction(SIGTERM, &stopping, NULL);
    signal(SIGPIPE, SIG_IGN);
    mosquitto_lib_init();
    node_init(&self->agent, built_in_macs);
    self->timeout_s = EMULATOR_WAIT_S;
    connection_init(&self->connection, &self->settings, on_message, self);

    serve(self);

    if (self->connection.keepalive_refused) {
        text_report("warning", text_format("the broker refused a long keep-alive, so it would have "
                                           "given this agent up after a pause of 90 s"));
    }
    warn_of_ignored(self->malformed, "malformed");
    warn_of_ignored(self->stale, "stale");
    const char *name = self->name, *failure = self->failure;
    if (failure && name) text_report("error", text_format("link '%s': %s", name, failure));
    if (failure && !name) text_report("error", text_format("agent: %s", failure));
    mosquitto_lib_cleanup();
    return failure ? 1 : 0;
}

int main(int argument_count, char **arguments)
{
    static process self;
    char *problem = argument_count > 1
        ? text_format("%s takes no arguments; set the SPATIAL_CSMA_ variables", arguments[0])
        : settings_read(&self.settings);
    if (!problem) return run(&self);
    text_report("error", problem);
    return 2;
}
