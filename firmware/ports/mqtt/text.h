/* Text from users and from the network. */
#ifndef TEXT_H
#define TEXT_H

#include <stdbool.h>
#include <stddef.h>

/* As printf, into memory that the caller frees. Ends the process if there is none. */
char *text_format(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* The bytes of the character that `text` starts with, or 0 if that is not UTF-8. */
size_t text_character_size(const char *text);
bool text_is_utf8(const char *text);

/* A copy with U+FFFD for each byte that is not UTF-8. */
char *text_repaired(const char *text);

/* Prints "label: text" to stderr as one line, with terminal controls escaped. */
void text_report(const char *label, const char *text);

#endif
