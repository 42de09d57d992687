#include "settings.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define NAME_LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-"

static const char *variable(const char *name, const char *fallback)
{
    const char *value = getenv(name);
    return value && *value ? value : fallback;
}

/* Of a cluster's list, the first member. */
static bool parse_url(settings *out, const char *url)
{
    out->tls = strncmp(url, "mqtts://", 8) == 0;
    if (!out->tls && strncmp(url, "mqtt://", 7) != 0) return false;
    url += out->tls ? 8 : 7;
    int used = 0;
    if (sscanf(url, "[%255[^]]]%n", out->host, &used) != 1 &&
        sscanf(url, "%255[^:/,@]%n", out->host, &used) != 1) {
        return false;
    }
    char *rest = (char *)url + used;
    long port = *rest == ':' ? strtol(rest + 1, &rest, 10) : out->tls ? 8883 : 1883;
    out->port = (int)port;
    return port > 0 && port < 65536 && (*rest == '\0' || *rest == '/' || *rest == ',');
}

static bool read_password(settings *out, const char *path)
{
    FILE *file = fopen(path, "r");
    if (!file) return false;
    char *line = fgets(out->password_from_file, sizeof out->password_from_file, file);
    fclose(file);
    if (line) line[strcspn(line, "\r\n")] = '\0';
    out->password = line;
    return line != NULL;
}

static bool choose_client_id(settings *out)
{
    unsigned long long bits = 0;
    FILE *source = fopen("/dev/urandom", "rb");
    if (!source) return false;
    bool read = fread(&bits, sizeof bits, 1, source) == 1;
    fclose(source);
    snprintf(out->client_id, sizeof out->client_id, "%016llx", bits);
    return read;
}

const char *settings_read(settings *out)
{
    const char *run = variable("SPATIAL_CSMA_RUN", "default");
    const char *password_file = variable("SPATIAL_CSMA_PASSWORD_FILE", NULL);
    out->username = variable("SPATIAL_CSMA_USERNAME", NULL);
    out->password = variable("SPATIAL_CSMA_PASSWORD", NULL);
    out->ca_file = variable("SPATIAL_CSMA_CA_FILE", NULL);
    out->link = variable("SPATIAL_CSMA_LINK", NULL);

    if (!parse_url(out, variable("SPATIAL_CSMA_BROKER", "mqtt://127.0.0.1:1883"))) {
        return "SPATIAL_CSMA_BROKER: expected mqtt://HOST[:PORT] or mqtts://HOST[:PORT]";
    }
    if (strlen(run) > 64 || run[strspn(run, NAME_LETTERS)] != '\0') {
        return "SPATIAL_CSMA_RUN: use 1 to 64 letters, digits, '-' or '_'";
    }
    if (password_file && !read_password(out, password_file)) {
        return "SPATIAL_CSMA_PASSWORD_FILE: cannot read a password from it";
    }
    if (!choose_client_id(out)) return "cannot read /dev/urandom";

    char user[200];
    snprintf(user, sizeof user, "%s", out->username ? out->username : "anonymous");
    for (char *letter = user; *letter; letter++) {
        if (!strchr(NAME_LETTERS "@.", *letter)) *letter = '_';
    }
    snprintf(out->up_topic, sizeof out->up_topic, "spatial-csma/%s/up/%s/%s", run, user,
             out->client_id);
    snprintf(out->down_topic, sizeof out->down_topic, "spatial-csma/%s/down/%s/%s", run, user,
             out->client_id);
    return NULL;
}
