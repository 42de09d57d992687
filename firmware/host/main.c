/* The core as an agent process, connected through libmosquitto. */
#define _POSIX_C_SOURCE 200809L

#include <mosquitto.h>
#include <signal.h>
#include <stdio.h>
#include <time.h>

#include "agent.h"
#include "settings.h"
#include "welcome.h"

#define KEEPALIVE_S 60
#define TICK_S 0.25
#define BROKER_START_S 10.0
#define EMULATOR_WAIT_S 120.0

typedef struct {
    settings settings;
    agent agent;
    bool was_connected, heard;
    double silent_s;
    int exit_code; /* negative while running */
} process;

static void fail(process *self, const char *problem, const char *detail)
{
    if (self->exit_code >= 0) return;
    fprintf(stderr, "error: %s%s\n", problem, detail);
    self->exit_code = 1;
}

static void publish(struct mosquitto *client, const process *self, const msgpack_sbuffer *message)
{
    mosquitto_publish(client, NULL, self->settings.up_topic, (int)message->size, message->data, 0,
                      false);
}

static void send_join(struct mosquitto *client, const process *self)
{
    msgpack_sbuffer join;
    msgpack_packer out;
    msgpack_sbuffer_init(&join);
    msgpack_packer_init(&out, &join, msgpack_sbuffer_write);
    wire_begin(&out, "join", self->settings.link ? 2 : 1);
    wire_put_count(&out, "version", PROTOCOL_VERSION);
    if (self->settings.link) wire_put_text(&out, "link", self->settings.link);
    publish(client, self, &join);
    msgpack_sbuffer_destroy(&join);
}

static void on_connect(struct mosquitto *client, void *context, int refusal)
{
    process *self = context;
    if (refusal == 0) {
        self->was_connected = true;
        mosquitto_subscribe(client, NULL, self->settings.down_topic, 0);
        if (!self->heard) send_join(client, self);
    } else if (!self->was_connected) {
        fail(self, "cannot log in to the broker: ", mosquitto_connack_string(refusal));
    }
}

static void on_message(struct mosquitto *client, void *context,
                       const struct mosquitto_message *message)
{
    process *self = context;
    agent_reaction reaction =
        agent_receive(&self->agent, message->payload, (size_t)message->payloadlen);
    if (reaction == AGENT_IGNORED) return;
    self->heard = true;
    self->silent_s = 0;
    if (reaction == AGENT_RESPONDS) publish(client, self, &self->agent.response);
    if (reaction == AGENT_STOPS && self->agent.stop_failed) fail(self, self->agent.stop_reason, "");
    if (reaction == AGENT_STOPS && self->exit_code < 0) self->exit_code = 0;
}

static int configure(struct mosquitto *client, const settings *given)
{
    static const char gone[] = "\x81\xa4" "type" "\xa4" "gone";
    mosquitto_connect_callback_set(client, on_connect);
    mosquitto_message_callback_set(client, on_message);
    mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1);
    mosquitto_will_set(client, given->up_topic, sizeof gone - 1, gone, 0, false);
    if (given->username) mosquitto_username_pw_set(client, given->username, given->password);
    if (!given->tls) return MOSQ_ERR_SUCCESS;
    if (given->ca_file) return mosquitto_tls_set(client, given->ca_file, NULL, NULL, NULL, NULL);
    return mosquitto_int_option(client, MOSQ_OPT_TLS_USE_OS_CERTS, 1);
}

static double now_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

static void serve(struct mosquitto *client, process *self)
{
    const settings *given = &self->settings;
    const struct timespec pause = {0, (long)(TICK_S * 1e9)};
    int status = mosquitto_connect(client, given->host, given->port, KEEPALIVE_S);
    double last_tick = now_s();
    while (self->exit_code < 0) {
        if (status == MOSQ_ERR_SUCCESS) {
            status = mosquitto_loop(client, (int)(TICK_S * 1000), 1);
        } else {
            nanosleep(&pause, NULL);
            status = mosquitto_connect(client, given->host, given->port, KEEPALIVE_S);
        }
        if (now_s() - last_tick < TICK_S) continue;
        /* Counted in ticks, so that time spent paused is not held against the emulator. */
        last_tick = now_s();
        self->silent_s += TICK_S;
        if (!self->heard) send_join(client, self);
        if (!self->was_connected && self->silent_s > BROKER_START_S) {
            fail(self, "cannot reach the broker at ", given->host);
        } else if (self->silent_s > self->agent.patience_s) {
            fail(self, "the emulator has been silent for too long", "");
        }
    }
    /* After a failure we just go, so that the broker sends our will. */
    if (self->exit_code == 0) mosquitto_disconnect(client);
}

int main(int argument_count, char **arguments)
{
    static process self = {.exit_code = -1};
    const char *problem = settings_read(&self.settings);
    if (argument_count > 1) problem = "it takes no arguments; set the SPATIAL_CSMA_ variables";
    if (problem) {
        fprintf(stderr, "error: %s: %s\n", arguments[0], problem);
        return 2;
    }
    signal(SIGPIPE, SIG_IGN);
    mosquitto_lib_init();
    agent_init(&self.agent, EMULATOR_WAIT_S);
    struct mosquitto *client = mosquitto_new(self.settings.client_id, true, &self);
    if (client && configure(client, &self.settings) == MOSQ_ERR_SUCCESS) {
        serve(client, &self);
    } else {
        fail(&self, "cannot set the MQTT client up; check SPATIAL_CSMA_CA_FILE", "");
    }
    mosquitto_destroy(client);
    mosquitto_lib_cleanup();
    agent_destroy(&self.agent);
    return self.exit_code;
}
