#define _POSIX_C_SOURCE 200809L

#include "url.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "text.h"

#define LONGEST_LABEL 63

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

/* False if the text would hold a NUL. */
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

static bool is_host_name(const char *host)
{
    if (strpbrk(host, "[]")) return false;
    do {
        size_t label = strcspn(host, ".");
        if (label == 0 || label > LONGEST_LABEL) return false;
        host += label + (host[label] == '.');
    } while (*host);
    return true;
}

static bool parse_host_and_port(endpoint *out, const char *text)
{
    bool bracketed = *text == '[';
    text += bracketed;
    size_t length = strcspn(text, bracketed ? "]" : ":");
    if (length >= sizeof out->host || (bracketed && text[length] != ']')) return false;
    memcpy(out->host, text, length);
    out->host[length] = '\0';
    for (char *letter = out->host; *letter && *letter != '%'; letter++) {
        *letter = (char)tolower((unsigned char)*letter);
    }
    if (!(bracketed ? is_ipv6(out->host) : is_host_name(out->host))) return false;

    const char *digits = text + length + bracketed;
    if (*digits && *digits++ != ':') return false;
    if (digits[strspn(digits, "0123456789")] != '\0') return false;
    long port = *digits ? strtol(digits, NULL, 10) : out->tls ? 8883 : 1883;
    if (port < 1 || port > 65535) return false;
    out->port = (int)port;
    return true;
}

/* Cuts `url` up, and points `username` into it if it has one. */
static bool parse_member(endpoint *out, char *url, char **username)
{
    char *scheme_end = strstr(url, "://");
    out->tls = strncasecmp(url, "mqtts://", 8) == 0;
    if (scheme_end && !out->tls && strncasecmp(url, "mqtt://", 7) != 0) return false;
    if (scheme_end) url = scheme_end + 3;

    char *path = url + strcspn(url, "/?#"), *rest = path + strspn(path, "/");
    rest += *rest == '?';
    rest += *rest == '#';
    if (*rest) return false;
    *path = '\0';

    char *at = strrchr(url, '@');
    if (!at) return parse_host_and_port(out, url);
    *at = '\0';
    *username = url;
    return !strchr(url, ':') && percent_decode(url) && parse_host_and_port(out, at + 1);
}

static char *add_member(url_list *list, char *url)
{
    const char *at = strrchr(url, '@');
    char *problem = text_format(
        "broker URL '%s': expected mqtt://HOST[:PORT] or mqtts://HOST[:PORT]", at ? at + 1 : url);
    char *username = NULL;
    endpoint *member = &list->members[list->count];
    if (!parse_member(member, url, &username)) return problem;
    free(problem);
    if (list->count == 0 && username && *username) list->username = text_repaired(username);

    bool ipv6 = strchr(member->host, ':') != NULL;
    char *before = list->shown;
    list->shown = text_format("%s%s%s://%s%s%s:%d", before ? before : "", before ? "," : "",
                              member->tls ? "mqtts" : "mqtt", ipv6 ? "[" : "", member->host,
                              ipv6 ? "]" : "", member->port);
    free(before);
    list->count++;
    return NULL;
}

char *url_list_parse(url_list *out, const char *urls)
{
    *out = (url_list){0};
    if (holds_password(urls)) {
        return text_format("the broker URL holds a password, which any user can read in the "
                           "process list; put it in SPATIAL_CSMA_PASSWORD or "
                           "SPATIAL_CSMA_PASSWORD_FILE");
    }
    size_t count = 1;
    for (const char *letter = urls; *letter; letter++) count += *letter == ',';
    out->members = calloc(count, sizeof *out->members);
    if (!out->members) return text_format("out of memory");

    char *copy = text_format("%s", urls), *problem = NULL;
    for (char *url = copy, *next; url && !problem; url = next) {
        if ((next = strchr(url, ','))) *next++ = '\0';
        problem = add_member(out, trimmed(url));
    }
    free(copy);
    return problem;
}

void url_list_destroy(url_list *list)
{
    free(list->members);
    free(list->username);
    free(list->shown);
}
