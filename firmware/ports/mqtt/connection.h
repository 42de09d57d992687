/* A connection that comes back by itself, to any member of a broker cluster. */
#ifndef CONNECTION_H
#define CONNECTION_H

#include "session.h"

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

/* One step of connecting or receiving. Returns the seconds for which connecting held it up. */
double connection_poll(connection *self);

bool connection_is_open(const connection *self);

/* The next poll disconnects cleanly, and then connects anew. */
void connection_renew(connection *self);

/* Has the broker wait this long before it sends the will. True if that takes a new connection. */
bool connection_outlast(connection *self, double seconds);

#endif
