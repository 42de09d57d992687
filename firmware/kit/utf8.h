/* The wire takes only well-formed UTF-8. */
#ifndef UTF8_H
#define UTF8_H

#include <stddef.h>
#include <stdint.h>

/* The bytes of the character at `text`, or 0 if it is ill-formed or longer than `room`. */
size_t utf8_character(const uint8_t *text, size_t room);

/* How many characters there are, or SIZE_MAX if one is ill-formed. */
size_t utf8_length(const uint8_t *text, size_t size);

#endif
