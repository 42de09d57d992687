#define _GNU_SOURCE

#include <ctype.h>
#include <errno.h>
#include <mosquitto.h>
#include <regex.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "pack.h"
#include "settings.h"

#define REFUSE(...) (text_report("error", text_format(__VA_ARGS__)), _exit(2))

struct settings settings;

/* ---- Text from users and from the network ---- */

char *text_format(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text;
    if (vasprintf(&text, format, arguments) < 0) abort();
    va_end(arguments);
    return text;
}

/* The size of the first character, or 0 if that is not UTF-8. */
static size_t character_size(const char *text) { return utf8_character((const uint8_t *)text, 4); }

static bool is_utf8(const char *text)
{
    return utf8_length((const uint8_t *)text, strlen(text)) != SIZE_MAX;
}

void text_report(const char *label, char *text)
{
    static const char named[] = "\n\r\t";
    fprintf(stderr, "%s: ", label);
    for (size_t at = 0, size; text[at]; at += size ? size : 1) {
        size = character_size(text + at);
        const unsigned char first = (uint8_t)text[at], last = (uint8_t)text[at + (size == 2)];
        if (strchr(named, first)) {
            fprintf(stderr, "\\%c", "nrt"[strchr(named, first) - named]);
        } else if (size == 0 || iscntrl(first) || (first == 0xc2 && last < 0xa0)) {
            fprintf(stderr, "\\x%02x", last);
        } else {
            fwrite(text + at, 1, size, stderr);
        }
    }
    fputc('\n', stderr);
    free(text);
}

/* ---- Broker URLs: [mqtt[s]://][USER@]HOST[:PORT], or several with commas between them ---- */

#define LABEL "[^].:/?#@[:space:][]{1,63}"
#define HOST "\\[([0-9a-f:.]+(%[^]/?#@]+)?)]|(" LABEL "(\\." LABEL ")*\\.?)"
#define URL "^\\s*((mqtt(s)?)://)?(([^/?#:]*)@)?(" HOST ")(:([0-9]+)?)?/*\\??#?\\s*$"
enum { SCHEME = 2, SECURE = 3, USER = 5, IPV6 = 7, HOST_NAME = 9, PORT = 12, URL_GROUPS };

static bool holds_password(const char *urls)
{
    const char *at = strrchr(urls, '@'), *colon = at ? memrchr(urls, ':', (size_t)(at - urls)) : NULL;
    return colon && strncmp(colon, "://", 3) != 0;
}

/* Decodes in place. %00 stays as it is, because it would cut the text short. */
static char *percent_decoded(char *text)
{
    for (char *at = text; (at = strchr(at, '%')); at++) {
        if (!isxdigit((uint8_t)at[1]) || !isxdigit((uint8_t)at[2]) || !strncmp(at, "%00", 3)) continue;
        *at = (char)strtol((char[]){at[1], at[2], '\0'}, NULL, 16);
        memmove(at + 1, at + 3, strlen(at + 3) + 1);
    }
    return text;
}

/* A copy of what the group matched, or NULL if that is nothing. */
static char *copy_of(const char *url, regmatch_t group)
{
    const int size = (int)(group.rm_eo - group.rm_so);
    return size ? text_format("%.*s", size, url + group.rm_so) : NULL;
}

static bool add_member(const regex_t *pattern, const char *url)
{
    regmatch_t found[URL_GROUPS];
    if (regexec(pattern, url, URL_GROUPS, found, 0) != 0) return false;
    if (found[SCHEME].rm_so < 0 && strstr(url, "://")) return false;
    const bool tls = found[SECURE].rm_so >= 0, has_port = found[PORT].rm_so >= 0;
    const long port = has_port ? strtol(url + found[PORT].rm_so, NULL, 10) : tls ? 8883 : 1883;
    char *host = copy_of(url, found[found[IPV6].rm_so >= 0 ? IPV6 : HOST_NAME]);
    char *user = settings.member_count == 0 ? copy_of(url, found[USER]) : NULL;
    if (user) settings.username = percent_decoded(user);
    settings.members[settings.member_count++] = (endpoint){host, (int)port, tls};
    return port >= 1 && port <= 65535;
}

static void read_broker(void)
{
    if (holds_password(settings.broker)) {
        REFUSE("the broker URL holds a password, which any user can read in the process list; "
               "put it in SPATIAL_CSMA_PASSWORD or SPATIAL_CSMA_PASSWORD_FILE");
    }
    regex_t pattern;
    settings.members = calloc(strlen(settings.broker), sizeof(endpoint)); /* more than enough */
    if (!settings.members || regcomp(&pattern, URL, REG_EXTENDED | REG_ICASE) != 0) abort();
    for (char *rest = strdupa(settings.broker), *url; (url = strsep(&rest, ","));) {
        if (add_member(&pattern, url)) continue;
        const char *at = strrchr(url, '@');
        REFUSE("broker URL '%s': expected mqtt://HOST[:PORT] or mqtts://HOST[:PORT]",
               at ? at + 1 : url);
    }
    regfree(&pattern);
}

/* ---- The other variables ---- */

#define NAME_LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-"
#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define LONGEST_MQTT_STRING 65535

static const char *variable(const char *name, const char *fallback)
{
    const char *value = getenv(name);
    return value && *value ? value : fallback;
}

/* Reads the start of a file into `text`, which is all zeros, and returns how much that is. */
static size_t read_file(const char *path, char *text, size_t room, const char *if_unreadable)
{
    FILE *file = fopen(path, "rb");
    const size_t length = file ? fread(text, 1, room - 1, file) : 0;
    if (!file || ferror(file)) REFUSE(if_unreadable, path, strerror(errno));
    fclose(file);
    return length;
}

static const char *password_in(const char *path)
{
    static const char refusal[] = "SPATIAL_CSMA_PASSWORD_FILE: cannot read %s: %s";
    static char text[LONGEST_MQTT_STRING + 2];
    size_t length = read_file(path, text, sizeof text, refusal);
    if (length > LONGEST_MQTT_STRING) REFUSE(refusal, path, "it is too long for a password");
    if (strlen(text) != length || !is_utf8(text)) REFUSE(refusal, path, "it is not UTF-8 text");
    while (length > 0 && strchr("\r\n", text[length - 1])) text[--length] = '\0';
    const char *password = strncmp(text, BYTE_ORDER_MARK, 3) == 0 ? text + 3 : text;
    return *password ? password : NULL;
}

static void check_certificates(const char *path)
{
    static const char refusal[] = "SPATIAL_CSMA_CA_FILE: cannot use %s: %s";
    static char text[1 << 20];
    read_file(path, text, sizeof text, refusal);
    if (!strstr(text, "CERTIFICATE-----")) REFUSE(refusal, path, "no PEM certificate in it");
}

static char *topic(const char *direction)
{
    const char *name = settings.username ? settings.username : "anonymous";
    char *user = strdupa(name), *end = user;
    for (; *name; name += character_size(name)) {
        *end++ = strchr(NAME_LETTERS "@.", *name) ? *name : '_';
    }
    *end = '\0';
    return text_format("spatial-csma/%s/%s/%s/%s", settings.run, direction, user, settings.client_id);
}

void settings_read(void)
{
    const char *run = settings.run = variable("SPATIAL_CSMA_RUN", "default");
    const char *password_file = variable("SPATIAL_CSMA_PASSWORD_FILE", NULL);
    settings.broker = variable("SPATIAL_CSMA_BROKER", "mqtt://127.0.0.1:1883");
    settings.link = variable("SPATIAL_CSMA_LINK", NULL);
    settings.ca_file = variable("SPATIAL_CSMA_CA_FILE", NULL);
    settings.username = variable("SPATIAL_CSMA_USERNAME", NULL); /* a name in the URL replaces it */
    settings.password = variable("SPATIAL_CSMA_PASSWORD", NULL);
    read_broker();
    if (password_file) settings.password = password_in(password_file);
    for (size_t i = 0; settings.ca_file && i < settings.member_count; i++) {
        if (settings.members[i].tls) check_certificates(settings.ca_file);
    }

    const char *user = settings.username;
    if (settings.password && !user) {
        REFUSE("a password is set but no user name; set SPATIAL_CSMA_USERNAME");
    }
    if (user && mosquitto_validate_utf8(user, (int)strlen(user))) {
        REFUSE("the user name must be UTF-8 text with no control characters");
    }
    if (settings.link && !is_utf8(settings.link)) REFUSE("SPATIAL_CSMA_LINK is not UTF-8 text");
    if (strlen(run) > 64 || run[strspn(run, NAME_LETTERS)] != '\0') {
        REFUSE("run name '%s': use 1 to 64 letters, digits, '-' or '_'", run);
    }

    unsigned long long bits;
    if (getentropy(&bits, sizeof bits) != 0) REFUSE("cannot draw a client id");
    settings.client_id = text_format("%016llx", bits);
    settings.first_member = (size_t)(bits % settings.member_count);
    settings.up_topic = topic("up");
    settings.down_topic = topic("down");
}
