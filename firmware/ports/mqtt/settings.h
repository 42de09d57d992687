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

/* It lasts as long as the process, so nothing in it is freed. */
typedef struct {
    endpoint *members; /* of the broker's cluster */
    size_t member_count;
    size_t first_member; /* chosen at random, which spreads agents over a cluster */
    char *broker;        /* its URLs, for messages */
    const char *run;
    const char *username, *password, *ca_file, *link; /* each is NULL if it is not set */
    char client_id[17];
    char *up_topic, *down_topic;
} settings;

/* Returns NULL, or else what is wrong, which the caller frees. That never quotes a password. */
char *settings_read(settings *out);

/* Formats as printf does, into memory that the caller frees. Without memory, the process ends. */
char *text_format(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Prints "label: text" to stderr as one line, with terminal controls escaped, and frees `text`. */
void text_report(const char *label, char *text);

#endif
