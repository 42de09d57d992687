#define _POSIX_C_SOURCE 200809L

#include "connection.h"

#include <math.h>

#include "clock.h"

#define KEEPALIVE_S 60
#define LONGEST_KEEPALIVE_S 65535
#define RETRY_S 0.25
#define POLL_MS 50

void connection_init(connection *self, const settings *given,
                     void (*on_message)(void *context, const char *payload, size_t length),
                     void *context)
{
    *self = (connection){
        .session = {.given = given, .on_message = on_message, .context = context},
        .keepalive_s = KEEPALIVE_S,
    };
}

bool connection_is_open(const connection *self)
{
    return self->session.state == SESSION_OPEN;
}

void connection_renew(connection *self)
{
    if (connection_is_open(self)) self->renewal_is_due = true;
}

bool connection_outlast(connection *self, double seconds)
{
    if (seconds > LONGEST_KEEPALIVE_S) seconds = LONGEST_KEEPALIVE_S;
    if (self->keepalive_refused || !(seconds > self->keepalive_s)) return false;
    self->keepalive_s = (int)ceil(seconds);
    self->renewal_is_due = true;
    return true;
}

static void on_opened(connection *self)
{
    self->was_open = true;
    self->tried = 0;
    if (self->trial == TRIAL_SHORT) session_close(&self->session);
    self->trial = self->trial == TRIAL_SHORT ? TRIAL_LONG_AGAIN : TRIAL_NONE;
}

/* Brokers refuse a long keep-alive in many ways, so only a comparison can tell. */
static void on_all_failed(connection *self)
{
    self->tried = 0;
    if (self->trial == TRIAL_NONE && self->keepalive_s > KEEPALIVE_S) {
        self->trial = TRIAL_SHORT;
        return;
    }
    if (self->trial == TRIAL_LONG_AGAIN) {
        self->keepalive_s = KEEPALIVE_S;
        self->keepalive_refused = true;
    }
    self->trial = TRIAL_NONE;
    self->all_failed = true;
    self->retry_at_s = clock_now_s() + RETRY_S;
}

static void note_attempt(connection *self)
{
    if (connection_is_open(self)) {
        on_opened(self);
    } else if (self->session.state == SESSION_CLOSED) {
        if (++self->tried == self->session.given->broker.count) on_all_failed(self);
    }
}

static double try_next_member(connection *self)
{
    const settings *given = self->session.given;
    size_t member = (given->first_member + self->tried) % given->broker.count;
    int keepalive_s = self->trial == TRIAL_SHORT ? KEEPALIVE_S : self->keepalive_s;
    double start_s = clock_now_s();
    session_begin(&self->session, &given->broker.members[member], keepalive_s);
    note_attempt(self);
    return fmin(clock_now_s() - start_s, SESSION_TIMEOUT_S);
}

double connection_poll(connection *self)
{
    self->all_failed = false;
    if (self->renewal_is_due) {
        self->renewal_is_due = false;
        session_close(&self->session);
        /* If the new connection overtook our DISCONNECT, the broker could send the will. */
        self->retry_at_s = clock_now_s() + RETRY_S;
    } else if (connection_is_open(self)) {
        session_poll(&self->session, POLL_MS);
        if (connection_is_open(self)) return 0;
        self->drops++;
        self->retry_at_s = clock_now_s() + RETRY_S;
    } else if (self->session.state == SESSION_OPENING) {
        session_poll(&self->session, POLL_MS);
        note_attempt(self);
    } else if (clock_now_s() >= self->retry_at_s) {
        return try_next_member(self);
    } else {
        nanosleep(&(struct timespec){0, POLL_MS * 1000000L}, NULL);
    }
    return 0;
}
