/* The SPATIAL_CSMA_ environment variables, as docs/firmware.md lists them. */
#ifndef SETTINGS_H
#define SETTINGS_H

#include <stdbool.h>

typedef struct {
    char host[256];
    int port;
    bool tls;
    const char *username, *password, *ca_file, *link; /* NULL if not set */
    char password_from_file[1024];
    char client_id[17];
    char up_topic[400], down_topic[400];
} settings;

/* NULL on success, or else what is wrong. */
const char *settings_read(settings *out);

#endif
