/* A mote's serial line: what it prints, and the lines that wait to be typed at it. */
#ifndef CONSOLE_H
#define CONSOLE_H

#include "node_mac.h"

/* Takes what the mote has printed. Whole lines leave with `console_write`. */
void console_collect(mac_node *node);
void console_write(mac_node *node);
/* For a mote that dies, and so gives no response: all that was not written, in a frame of its own. */
void console_send_last_words(void);

void console_queue(mac_node *node, const char *line, size_t size);
bool console_has_lines(void);
/* Hands the mote the next line for its coming tick, if it is ready for one. */
bool console_type(uint64_t now);

#endif
