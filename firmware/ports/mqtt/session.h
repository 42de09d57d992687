/* One connection to one broker, through libmosquitto: QoS 0, a clean session, a last will. */
#ifndef SESSION_H
#define SESSION_H

#include "settings.h"

#define SESSION_TIMEOUT_S 5

typedef enum { SESSION_CLOSED, SESSION_OPENING, SESSION_OPEN } session_state;

typedef enum {
    SESSION_UNREACHABLE, /* worth another try */
    SESSION_REFUSED      /* the login, the certificate, or the subscription */
} session_ending;

typedef struct {
    /* The owner sets these three, and zeroes the rest. */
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

/* Blocks only for the TCP connection. session_poll does the rest. */
void session_begin(session *self, const endpoint *broker, int keepalive_s);

/* Serves the socket, waiting for at most this long. */
void session_poll(session *self, int milliseconds);

/* The message is dropped unless the session is open. */
void session_publish(session *self, const char *payload, size_t length);

/* Sends what is queued, then disconnects without setting off the will. Not from on_message. */
void session_close(session *self);

#endif
