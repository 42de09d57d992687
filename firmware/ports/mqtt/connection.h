/* A connection that comes back by itself, to any member of a broker cluster. */
#ifndef CONNECTION_H
#define CONNECTION_H

#include "settings.h"

typedef enum { SESSION_CLOSED, SESSION_OPENING, SESSION_OPEN } session_state;

typedef enum {
    SESSION_UNREACHABLE, /* worth another try */
    SESSION_REFUSED      /* the login, the certificate, or the subscription */
} session_ending;

/* One connection to one broker, through libmosquitto: QoS 0, a clean session, a last will. */
typedef struct {
    /* connection_init sets these three. */
    const settings *given;
    void (*on_message)(void *context, const char *payload, size_t length);
    void *context;

    session_state state;
    bool has_tls, was_accepted;
    session_ending ending; /* of a session that closed by itself */
    char cause[512];
    struct mosquitto *client;
    double deadline_s;
    size_t largest_sent;
} session;

/* The message is dropped unless the session is open. */
void session_publish(session *self, const char *payload, size_t length);

/* Sends what is queued, then disconnects without setting off the will. Not from on_message. */
void session_close(session *self);

/* After a failure with a long keep-alive: does a short one work, and the long one still not? */
typedef enum { TRIAL_NONE, TRIAL_SHORT, TRIAL_LONG_AGAIN } keepalive_trial;

typedef struct {
    session session;
    bool was_open;
    bool all_failed; /* every member has just been tried; the session has the last one's cause */
    size_t tried;
    double retry_at_s;
    int keepalive_s;
    keepalive_trial trial;
    bool keepalive_refused, renewal_is_due;
    unsigned long drops; /* connections that broke, rather than were ended from here */
} connection;

void connection_init(connection *self, const settings *given,
                     void (*on_message)(void *context, const char *payload, size_t length),
                     void *context);

/* Does one step of connecting or receiving. Returns the seconds for which connecting held it up. */
double connection_poll(connection *self);

bool connection_is_open(const connection *self);

/* The next poll disconnects cleanly, and then connects anew. */
void connection_renew(connection *self);

/* Asks for a keep-alive that outlasts this pause. True if that takes a new connection. */
bool connection_outlast(connection *self, double seconds);

/* Seconds on a clock that never steps. */
double clock_now_s(void);

#endif
