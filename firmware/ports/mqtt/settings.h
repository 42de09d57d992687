/* The SPATIAL_CSMA_ environment variables, as docs/deploying.md lists them. */
#ifndef SETTINGS_H
#define SETTINGS_H

#include "url.h"

typedef struct {
    url_list broker;
    const char *run;
    const char *username, *password, *ca_file; /* NULL if not set */
    char *link;                                /* the same */
    char *password_from_file;
    char client_id[17];
    size_t first_member; /* at random, which spreads agents over a cluster */
    char *up_topic, *down_topic;
} settings;

/* NULL on success, or else what is wrong, which the caller frees. */
char *settings_read(settings *out);
void settings_destroy(settings *given);

#endif
