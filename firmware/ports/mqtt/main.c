/* The kit as an agent process: join, answer requests, and leave when told or forgotten. */
#define _POSIX_C_SOURCE 200809L

#include <math.h>
#include <mosquitto.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "connection.h"
#include "node.h"

#define JOIN_PERIOD_S 0.5
#define BROKER_START_S 10.0
#define SUSPICIOUS_DROPS 3 /* fewer may be a restart, or a move within a cluster */
#ifndef EMULATOR_WAIT_S
#define EMULATOR_WAIT_S 120.0
#endif

/* The Makefile lists the files of macs/ in this. */
extern const mac_definition *const built_in_macs[];

static node agent;
static char *name; /* the link's id; NULL until a welcome comes */
static double timeout_s = EMULATOR_WAIT_S, heard_s;
static unsigned long malformed, stale;
static bool is_stopped;
static char *stop_failure; /* the reason of a `stop` with `failed` */

static void on_signal(int number)
{
    connection.caught_signal = number;
}

/* Publishes a `join` or a `gone`. Each has one text, which may be absent. */
static void announce(void (*pack)(packer *out, const char *text), const char *text)
{
    const size_t room = 200 + (text ? strlen(text) : 0);
    packer out = {.data = malloc(room), .room = room};
    if (!out.data) return;
    pack(&out, text);
    connection_publish(out.data, out.size);
    free(out.data);
}

static char *text_at(packed message, const char *key)
{
    const packed_run text = unpack_run(unpack_find(message, key));
    return text_format("%.*s", (int)text.count, (const char *)text.at);
}

static void on_message(const void *message, size_t size)
{
    const node_reaction reaction =
        size > MAC_REQUEST_BYTES ? NODE_IGNORED : node_receive(&agent, message, size);
    malformed += reaction == NODE_IGNORED;
    stale += reaction == NODE_STALE;
    if (reaction == NODE_IGNORED) return;
    heard_s = connection.now_s;
    connection.drops = 0;
    if (reaction == NODE_STOPS && !is_stopped) {
        is_stopped = true;
        if (unpack_count(unpack_find(message, "failed"))) stop_failure = text_at(message, "reason");
    }
    if (reaction != NODE_RESPONDS) return;
    if (unpack_is(unpack_find(message, "type"), "welcome") &&
        message_check(message, size) == MESSAGE_WELCOME) {
        free(name);
        name = text_at(message, "name");
        timeout_s = unpack_real(unpack_find(message, "patience"), timeout_s);
    }
    /* A welcome that needs a longer keep-alive is answered when it is resent. */
    if (name && connection_outlast(timeout_s)) return;
    connection_publish(agent.response.data, agent.response.size);
}

static char *explain_silence(void)
{
    char limit[64];
    snprintf(limit, sizeof limit, "%g s%s", timeout_s, name ? " (twice timing.timeout_s)" : "");
    if (connection.drops >= SUSPICIOUS_DROPS) {
        return text_format("heard nothing for %s, and the broker at %s dropped the connection %lu "
                           "times; it probably limits the size of a packet (ours hold up to %zu "
                           "bytes, and a topic), or its access list denies a topic",
                           limit, settings.broker, connection.drops, connection.largest_sent);
    }
    if (connection.state != OPEN) {
        return text_format("lost the broker at %s, and heard nothing for %s", settings.broker, limit);
    }
    if (name) return text_format("the emulator has been silent for %s", limit);
    return text_format("no emulator of run '%s' answered on %s within %s", settings.run,
                       settings.broker, limit);
}

/* Returns why the run failed, or NULL if it ended well. */
static char *serve(void)
{
    /* The broker may still be starting, so it is tried for a while. */
    while (connection.state != OPEN && !connection.caught_signal) {
        if (connection.was_refused || connection.now_s >= fmin(BROKER_START_S, EMULATOR_WAIT_S)) {
            return text_format("cannot %s the broker at %s: %s",
                               connection.was_refused ? "log in to" : "reach", settings.broker,
                               connection.cause);
        }
        connection_poll();
    }
    double next_join_s = heard_s = connection.now_s;
    while (!is_stopped && !connection.caught_signal) {
        const double now_s = connection.now_s;
        if (now_s - heard_s > timeout_s) return explain_silence();
        if (!name && now_s >= next_join_s) {
            announce(node_pack_join, settings.link);
            next_join_s = now_s + JOIN_PERIOD_S;
        }
        /* If pings are overdue, try a new path, because one that was cut shows no error. */
        const double quiet_s = now_s - fmax(heard_s, connection.opened_s);
        if (name && quiet_s >= fmax(timeout_s / 4, 1.5)) connection.renewal_is_due = true;
        connection_poll();
    }
    if (is_stopped) return stop_failure;
    return text_format("stopped by %s", connection.caught_signal == SIGINT ? "SIGINT" : "SIGTERM");
}

static void warn_of_ignored(unsigned long count, const char *kind)
{
    if (count == 0) return;
    fprintf(stderr, "warning: the agent ignored %lu %s message%s\n", count, kind, count == 1 ? "" : "s");
}

int main(int argument_count, char **arguments)
{
    setvbuf(stderr, NULL, _IOLBF, 0); /* a line goes out in one piece, because agents share a log */
    if (argument_count > 1) {
        fputs("error: csma-agent takes no arguments; set the SPATIAL_CSMA_ variables\n", stderr);
        return 2;
    }
    settings_read();
    const struct sigaction stopping = {.sa_handler = on_signal};
    sigaction(SIGINT, &stopping, NULL);
    sigaction(SIGTERM, &stopping, NULL);
    signal(SIGPIPE, SIG_IGN);
    mosquitto_lib_init();
    node_init(&agent, built_in_macs);
    connection.on_message = on_message;

    char *failure = serve();
    if (failure) announce(node_pack_gone, failure);
    connection_close();
    mosquitto_lib_cleanup();

    if (connection.keepalive_refused) {
        fputs("warning: the broker refused a long keep-alive, so it would have given this agent "
              "up after a pause of 90 s\n", stderr);
    }
    warn_of_ignored(malformed, "malformed");
    warn_of_ignored(stale, "stale");
    if (!failure) return 0;
    text_report("error", name ? text_format("link '%s': %s", name, failure)
                              : text_format("agent: %s", failure));
    free(failure);
    return 1;
}
