#include "settings.h"

#include <errno.h>
#include <mosquitto.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "text.h"

#define NAME_LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-"
#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define LONGEST_MQTT_STRING 65535

static const char *variable(const char *name, const char *fallback)
{
    const char *value = getenv(name);
    return value && *value ? value : fallback;
}

/* NULL on success, or else the cause. */
static const char *read_password(settings *out, const char *path)
{
    FILE *file = fopen(path, "rb");
    if (!file) return strerror(errno);
    char *text = out->password_from_file = text_format("%*s", LONGEST_MQTT_STRING + 1, "");
    size_t length = fread(text, 1, LONGEST_MQTT_STRING + 1, file);
    int error = ferror(file) ? errno : 0;
    fclose(file);
    if (error) return strerror(error);
    if (length > LONGEST_MQTT_STRING) return "it is too long for a password";
    while (length > 0 && (text[length - 1] == '\n' || text[length - 1] == '\r')) length--;
    text[length] = '\0';
    if (strlen(text) != length || !text_is_utf8(text)) return "it is not UTF-8 text";
    if (strncmp(text, BYTE_ORDER_MARK, 3) == 0) text += 3;
    out->password = *text ? text : NULL;
    return NULL;
}

static char *read_login(settings *out)
{
    const char *path = variable("SPATIAL_CSMA_PASSWORD_FILE", NULL), *cause;
    out->username = out->broker.username;
    if (!out->username) out->username = variable("SPATIAL_CSMA_USERNAME", NULL);
    out->password = variable("SPATIAL_CSMA_PASSWORD", NULL);
    if (path && (cause = read_password(out, path))) {
        return text_format("SPATIAL_CSMA_PASSWORD_FILE: cannot read %s: %s", path, cause);
    }
    if (out->password && !out->username) {
        return text_format("a password is set but no user name; set SPATIAL_CSMA_USERNAME");
    }
    if (out->username && mosquitto_validate_utf8(out->username, (int)strlen(out->username))) {
        return text_format("the user name must be UTF-8 text with no control characters");
    }
    return NULL;
}

/* NULL if the file has a certificate, or else the cause. */
static const char *check_certificates(const char *path)
{
    FILE *file = fopen(path, "r");
    if (!file) return strerror(errno);
    char line[256];
    bool found = false;
    while (!found && fgets(line, sizeof line, file)) found = strstr(line, "CERTIFICATE-----");
    int error = ferror(file) ? errno : 0;
    fclose(file);
    return found ? NULL : error ? strerror(error) : "no PEM certificate in it";
}

static char *read_ca_file(settings *out)
{
    bool tls = false;
    for (size_t i = 0; i < out->broker.count; i++) tls |= out->broker.members[i].tls;
    out->ca_file = variable("SPATIAL_CSMA_CA_FILE", NULL);
    const char *cause = tls && out->ca_file ? check_certificates(out->ca_file) : NULL;
    if (!cause) return NULL;
    return text_format("SPATIAL_CSMA_CA_FILE: cannot use %s: %s", out->ca_file, cause);
}

static bool choose_client_id(settings *out)
{
    unsigned long long bits = 0;
    FILE *source = fopen("/dev/urandom", "rb");
    if (!source) return false;
    bool read = fread(&bits, sizeof bits, 1, source) == 1;
    fclose(source);
    snprintf(out->client_id, sizeof out->client_id, "%016llx", bits);
    out->first_member = (size_t)(bits % out->broker.count);
    return read;
}

static void name_topics(settings *out)
{
    const char *name = out->username ? out->username : "anonymous";
    char *user = text_format("%s", name), *end = user;
    for (; *name; name += text_character_size(name)) {
        *end++ = strchr(NAME_LETTERS "@.", *name) ? *name : '_';
    }
    *end = '\0';
    out->up_topic = text_format("spatial-csma/%s/up/%s/%s", out->run, user, out->client_id);
    out->down_topic = text_format("spatial-csma/%s/down/%s/%s", out->run, user, out->client_id);
    free(user);
}

char *settings_read(settings *out)
{
    *out = (settings){.run = variable("SPATIAL_CSMA_RUN", "default")};
    const char *link = variable("SPATIAL_CSMA_LINK", NULL);
    if (link) out->link = text_repaired(link);

    const char *urls = variable("SPATIAL_CSMA_BROKER", "mqtt://127.0.0.1:1883");
    char *problem = url_list_parse(&out->broker, urls);
    if (!problem) problem = read_login(out);
    if (!problem) problem = read_ca_file(out);
    if (problem) return problem;
    if (strlen(out->run) > 64 || out->run[strspn(out->run, NAME_LETTERS)] != '\0') {
        return text_format("run name '%s': use 1 to 64 letters, digits, '-' or '_'", out->run);
    }
    if (!choose_client_id(out)) return text_format("cannot read /dev/urandom");
    name_topics(out);
    return NULL;
}

void settings_destroy(settings *given)
{
    url_list_destroy(&given->broker);
    free(given->link);
    free(given->password_from_file);
    free(given->up_topic);
    free(given->down_topic);
}
