/* Broker URLs: [mqtt[s]://][USER@]HOST[:PORT], or several with commas between them. */
#ifndef URL_H
#define URL_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    char host[256];
    int port;
    bool tls;
} endpoint;

typedef struct {
    endpoint *members;
    size_t count;
    char *username; /* from the first URL, or NULL */
    char *shown;    /* for messages */
} url_list;

/* NULL on success, or else what is wrong, which the caller frees. It never quotes a password. */
char *url_list_parse(url_list *out, const char *urls);
void url_list_destroy(url_list *list);

#endif
