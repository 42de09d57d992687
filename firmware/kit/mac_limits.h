/* The sizes of the kit's tables. The defaults fit a board with 8 KB of RAM, and -D changes each.
 * A link that outgrows one fails the run, and names it. */
#ifndef MAC_LIMITS_H
#define MAC_LIMITS_H

#ifdef MAC_LARGE /* for a computer: room for whatever the emulator can send */
#define MAC_MAX_NEIGHBOURS 500
#define MAC_REQUEST_BYTES 1000000
#ifndef MAC_RESPONSE_BYTES
#define MAC_RESPONSE_BYTES 1000000
#endif
#define MAC_SETTINGS_BYTES 100000
#define MAC_MAX_NOTES 32
#define MAC_NOTE_BYTES 65
#endif

#ifndef MAC_MAX_NEIGHBOURS
#define MAC_MAX_NEIGHBOURS 32
#endif

/* This holds a welcome with a full table of neighbours' lists, all numbered below 65,536. */
#ifndef MAC_REQUEST_BYTES
#define MAC_REQUEST_BYTES (480 + MAC_MAX_NEIGHBOURS * (41 + 3 * MAC_MAX_NEIGHBOURS))
#endif

/* This holds two numbers for each neighbour, or a plan, or the reason for a failure. */
#ifndef MAC_RESPONSE_BYTES
#define MAC_RESPONSE_BYTES (64 + 19 * (MAC_MAX_NEIGHBOURS > 32 ? MAC_MAX_NEIGHBOURS : 32))
#endif

/* This holds the link's id, and `mac` as the welcome packs it. */
#ifndef MAC_SETTINGS_BYTES
#define MAC_SETTINGS_BYTES 224
#endif

/* Further notes are dropped, and longer names cut. */
#ifndef MAC_MAX_NOTES
#define MAC_MAX_NOTES 4
#endif
#ifndef MAC_NOTE_BYTES
#define MAC_NOTE_BYTES 16
#endif

/* These limits are the protocol's. A kind has 16 characters of UTF-8. */
#define MAC_MAX_MINI_SLOTS 4096
#define MAC_MAX_VALUES 64
#define MAC_MAX_AGES 16
#define MAC_MAX_DATA 255
#define MAC_MAX_KIND 16
#define MAC_KIND_BYTES (4 * MAC_MAX_KIND + 1)

#endif
