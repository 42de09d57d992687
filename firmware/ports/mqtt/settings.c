#define _GNU_SOURCE

#include <arpa/inet.h>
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

/* ---- Text from users and from the network ---- */

char *text_format(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text;
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0) {
        fputs("error: out of memory\n", stderr);
        exit(1);
    }
    return text;
}

/* The size of the first character, or 0 if that is not UTF-8. */
static size_t character_size(const char *text) { return utf8_character((const uint8_t *)text, 4); }

/* Returns a copy with U+FFFD for each byte that is not UTF-8. */
static char *text_repaired(const char *text)
{
    char *copy = text_format("%*s", 3 * (int)strlen(text), ""), *end = copy;
    while (*text) {
        size_t size = character_size(text);
        memcpy(end, size ? text : "\xef\xbf\xbd", size ? size : 3);
        end += size ? size : 3;
        text += size ? size : 1;
    }
    *end = '\0';
    return copy;
}

void text_report(const char *label, char *whole)
{
    const char *text = whole;
    static const char named[] = "\n\r\t";
    char *line = text_format("%*s", 4 * (int)strlen(text), ""), *end = line;
    for (size_t size; *text; text += size ? size : 1) {
        size = character_size(text);
        unsigned char first = (unsigned char)text[0], last = (unsigned char)text[size == 2];
        if (strchr(named, first)) {
            end += sprintf(end, "\\%c", "nrt"[strchr(named, first) - named]);
        } else if (size == 0 || first < ' ' || first == 0x7f || (first == 0xc2 && last < 0xa0)) {
            end += sprintf(end, "\\x%02x", last);
        } else {
            memcpy(end, text, size);
            end += size;
        }
    }
    *end = '\0';
    fprintf(stderr, "%s: %s\n", label, line); /* in one piece, because agents share a log */
    free(line);
    free(whole);
}

/* ---- Broker URLs: [mqtt[s]://][USER@]HOST[:PORT], or several with commas between them ---- */

#define LABEL "[^].:/?#@[]{1,63}"
#define HOST "\\[([^]/?#@]+)]|(" LABEL "(\\." LABEL ")*\\.?)"
#define URL "^((mqtts?)://)?(([^/?#:]*)@)?(" HOST ")(:([0-9]*))?/*\\??#?$"
enum { SCHEME = 2, USER = 4, IPV6 = 6, HOST_NAME = 7, PORT = 10, URL_GROUPS };

static bool holds_password(const char *urls)
{
    const char *at = strrchr(urls, '@');
    for (; at && at > urls; at--) {
        if (at[-1] == ':') return strncmp(at - 1, "://", 3) != 0;
    }
    return false;
}

static char *trimmed(char *text)
{
    while (isspace((unsigned char)*text)) text++;
    char *end = text + strlen(text);
    while (end > text && isspace((unsigned char)end[-1])) *--end = '\0';
    return text;
}

/* Decodes in place, and returns false if the text would hold a NUL. */
static bool percent_decode(char *text)
{
    char *end = text;
    for (; *text; text++, end++) {
        *end = *text;
        if (*text == '%' && isxdigit((unsigned char)text[1]) && isxdigit((unsigned char)text[2])) {
            *end = (char)strtol((char[]){text[1], text[2], '\0'}, NULL, 16);
            if (*end == '\0') return false;
            text += 2;
        }
    }
    *end = '\0';
    return true;
}

static bool is_ipv6(char *host)
{
    struct in6_addr address;
    char *zone = strchr(host, '%');
    if (zone) *zone = '\0';
    bool valid = inet_pton(AF_INET6, host, &address) == 1;
    if (zone) *zone = '%';
    return valid;
}

static char *copy_of(const char *url, regmatch_t group)
{
    const char *start = group.rm_so < 0 ? "" : url + group.rm_so;
    return text_format("%.*s", (int)(group.rm_eo - group.rm_so), start);
}

static bool add_member(settings *out, const char *url)
{
    regex_t pattern;
    regmatch_t found[URL_GROUPS];
    if (regcomp(&pattern, URL, REG_EXTENDED | REG_ICASE) != 0) return false;
    const bool matches = regexec(&pattern, url, URL_GROUPS, found, 0) == 0;
    regfree(&pattern);
    if (!matches || (found[SCHEME].rm_so < 0 && strstr(url, "://"))) return false;

    endpoint *member = &out->members[out->member_count++];
    const bool ipv6 = found[IPV6].rm_so >= 0, has_port = found[PORT].rm_eo > found[PORT].rm_so;
    member->tls = found[SCHEME].rm_eo == sizeof "mqtts" - 1;
    member->host = copy_of(url, found[ipv6 ? IPV6 : HOST_NAME]);
    for (char *letter = member->host; *letter && *letter != '%'; letter++) {
        *letter = (char)tolower((unsigned char)*letter);
    }
    const long port = has_port ? strtol(url + found[PORT].rm_so, NULL, 10) : member->tls ? 8883 : 1883;
    member->port = (int)port;

    char *user = copy_of(url, found[USER]), *before = out->broker;
    const bool is_valid = percent_decode(user) && port >= 1 && port <= 65535;
    if (!before && *user) out->username = text_repaired(user);
    out->broker = text_format("%s%s%s://%s%s%s:%d", before ? before : "", before ? "," : "",
                              member->tls ? "mqtts" : "mqtt", ipv6 ? "[" : "", member->host,
                              ipv6 ? "]" : "", member->port);
    free(user);
    free(before);
    return is_valid && (!ipv6 || is_ipv6(member->host));
}

static char *read_broker(settings *out, const char *urls)
{
    if (holds_password(urls)) {
        return text_format("the broker URL holds a password, which any user can read in the "
                           "process list; put it in SPATIAL_CSMA_PASSWORD or "
                           "SPATIAL_CSMA_PASSWORD_FILE");
    }
    out->members = calloc(strlen(urls) + 1, sizeof *out->members); /* more than it has commas */
    if (!out->members) return text_format("out of memory");
    char *copy = text_format("%s", urls), *problem = NULL;
    for (char *rest = copy; rest && !problem;) {
        const char *url = trimmed(strsep(&rest, ",")), *at = strrchr(url, '@');
        if (add_member(out, url)) continue;
        problem = text_format("broker URL '%s': expected mqtt://HOST[:PORT] or mqtts://HOST[:PORT]",
                              at ? at + 1 : url);
    }
    free(copy);
    return problem;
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

/* Returns NULL on success, or else the cause. */
static const char *read_password(settings *out, const char *path)
{
    FILE *file = fopen(path, "rb");
    if (!file) return strerror(errno);
    static char content[LONGEST_MQTT_STRING + 1];
    char *text = content;
    size_t length = fread(text, 1, LONGEST_MQTT_STRING + 1, file);
    int error = ferror(file) ? errno : 0;
    fclose(file);
    if (error) return strerror(error);
    if (length > LONGEST_MQTT_STRING) return "it is too long for a password";
    while (length > 0 && (text[length - 1] == '\n' || text[length - 1] == '\r')) length--;
    text[length] = '\0';
    const bool is_utf8 = utf8_length((const uint8_t *)text, length) != SIZE_MAX;
    if (strlen(text) != length || !is_utf8) return "it is not UTF-8 text";
    if (strncmp(text, BYTE_ORDER_MARK, 3) == 0) text += 3;
    out->password = *text ? text : NULL;
    return NULL;
}

static char *read_login(settings *out)
{
    const char *path = variable("SPATIAL_CSMA_PASSWORD_FILE", NULL), *cause;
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

/* Returns NULL if the file has a certificate, or else the cause. */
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
    for (size_t i = 0; i < out->member_count; i++) tls |= out->members[i].tls;
    out->ca_file = variable("SPATIAL_CSMA_CA_FILE", NULL);
    const char *cause = tls && out->ca_file ? check_certificates(out->ca_file) : NULL;
    if (!cause) return NULL;
    return text_format("SPATIAL_CSMA_CA_FILE: cannot use %s: %s", out->ca_file, cause);
}

static void name_topics(settings *out)
{
    const char *name = out->username ? out->username : "anonymous";
    char *user = text_format("%s", name), *end = user;
    for (; *name; name += character_size(name)) {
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

    char *problem = read_broker(out, variable("SPATIAL_CSMA_BROKER", "mqtt://127.0.0.1:1883"));
    if (!problem) problem = read_login(out);
    if (!problem) problem = read_ca_file(out);
    if (problem) return problem;
    if (strlen(out->run) > 64 || out->run[strspn(out->run, NAME_LETTERS)] != '\0') {
        return text_format("run name '%s': use 1 to 64 letters, digits, '-' or '_'", out->run);
    }
    unsigned long long bits;
    if (getentropy(&bits, sizeof bits) != 0) return text_format("cannot draw a client id");
    snprintf(out->client_id, sizeof out->client_id, "%016llx", bits);
    out->first_member = (size_t)(bits % out->member_count);
    name_topics(out);
    return NULL;
}
