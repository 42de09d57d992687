#include "text.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

char *text_format(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    char *text = length < 0 ? NULL : malloc((size_t)length + 1);
    if (!text) {
        fputs("error: out of memory\n", stderr);
        exit(1);
    }
    va_start(arguments, format);
    vsnprintf(text, (size_t)length + 1, format, arguments);
    va_end(arguments);
    return text;
}

size_t text_character_size(const char *text)
{
    static const unsigned long least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < 0x80) return 1;
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8) return 0;
    size_t size = bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
    unsigned long code = bytes[0] & (0x7fu >> size);
    for (size_t i = 1; i < size; i++) {
        if ((bytes[i] & 0xc0) != 0x80) return 0;
        code = code << 6 | (bytes[i] & 0x3fu);
    }
    bool surrogate = code >= 0xd800 && code < 0xe000;
    return code < least[size] || code > 0x10ffff || surrogate ? 0 : size;
}

bool text_is_utf8(const char *text)
{
    for (size_t size; *text; text += size) {
        if ((size = text_character_size(text)) == 0) return false;
    }
    return true;
}

char *text_repaired(const char *text)
{
    char *copy = text_format("%*s", 3 * (int)strlen(text), ""), *end = copy;
    while (*text) {
        size_t size = text_character_size(text);
        memcpy(end, size ? text : "\xef\xbf\xbd", size ? size : 3);
        end += size ? size : 3;
        text += size ? size : 1;
    }
    *end = '\0';
    return copy;
}

void text_report(const char *label, const char *text)
{
    static const char named[] = "\n\r\t";
    char *line = text_format("%*s", 4 * (int)strlen(text), ""), *end = line;
    for (size_t size; *text; text += size ? size : 1) {
        size = text_character_size(text);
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
}
