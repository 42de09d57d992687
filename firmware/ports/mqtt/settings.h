/* The SPATIAL_CSMA_ environment variables, as docs/deploying.md lists them, and helpers for text. */
#ifndef SETTINGS_H
#define SETTINGS_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    char *host;
    int port;
    bool tls;
} endpoint;

/* These last as long as the process, so nothing in them is freed. */
extern struct settings {
    const char *broker; /* the URLs as they were given, for messages */
    endpoint *members;  /* of the broker's cluster */
    size_t member_count;
    size_t first_member; /* chosen at random, which spreads agents over a cluster */
    const char *run;
    const char *username, *password, *ca_file, *link; /* each is NULL if it is not set */
    char *client_id, *up_topic, *down_topic;
} settings;

/* A wrong setting ends the process with code 2. The error never quotes a password. */
void settings_read(void);

/* Formats as printf does, into memory that the caller frees. Without memory, the process ends. */
char *text_format(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Prints "label: text" to stderr as one line, with terminal controls escaped, and frees `text`. */
void text_report(const char *label, char *text);

#endif
