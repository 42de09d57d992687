/* The process's one connection, through libmosquitto: QoS 0, a clean session and a last will.
 * It comes back by itself, to any member of a broker cluster. */
#ifndef CONNECTION_H
#define CONNECTION_H

#include <signal.h>

#include "settings.h"

extern struct connection {
    void (*on_message)(const void *payload, size_t size);
    volatile sig_atomic_t caught_signal; /* setting it cuts an attempt to connect short */
    bool renewal_is_due; /* setting it makes the next poll disconnect cleanly, and connect anew */

    enum { CLOSED, OPENING, OPEN } state;
    char cause[512];  /* why it last closed by itself */
    bool was_refused; /* the cause is the login, the certificate or the subscription */
    bool keepalive_refused;
    unsigned long drops; /* connections that broke, rather than were ended from here */
    size_t largest_sent;
    double now_s, opened_s; /* on a clock that stands still while the process is paused */
} connection;

/* Receives for a moment, or else tries each member once. */
void connection_poll(void);

/* The message is dropped unless the connection is open. */
void connection_publish(const void *payload, size_t size);

/* Asks for a keep-alive that outlasts this pause. True if that takes a new connection. */
bool connection_outlast(double seconds);

/* Sends what is queued, then disconnects without setting off the will. Not from on_message. */
void connection_close(void);

#endif
