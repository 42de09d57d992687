/* One mote of Contiki-NG's target cooja: its library, its heap and its console, ticked and rewound.
 * Its time is in microseconds from its boot. */
#ifndef MOTE_H
#define MOTE_H

#include "node_mac.h"

#define MOTE_NEVER UINT64_MAX
enum { MOTE_FRAME_BYTES = 125, MOTE_SERIAL_BYTES = 2048, MOTE_CCA_DBM = -95 };

/* The library's variables, with the types that it gives them. */
#define MOTE_VARIABLES(X)                                                                  \
    X(int, simProcessRunValue) X(int, simEtimerPending) X(int, simRtimerPending)           \
    X(uint64_t, simRtimerNextExpirationTime) X(uint64_t, simRtimerCurrentTicks)            \
    X(unsigned long, simEtimerNextExpirationTime) X(unsigned long, simCurrentTime)         \
    X(int, simMoteID) X(char, simMoteIDChanged) X(int, simRandomSeed)                      \
    X(char, simRadioHWOn) X(int, simRadioChannel) X(char, simReceiving)                    \
    X(int, simLastSignalStrength) X(uint64_t, simLastPacketTimestamp)                      \
    X(uint8_t, simInDataBuffer) X(int, simInSize) X(uint8_t, simOutDataBuffer) X(int, simOutSize) \
    X(char, simLoggedData) X(int, simLoggedLength)                                         \
    X(char, simSerialReceivingData) X(int, simSerialReceivingLength) X(char, simSerialReceivingFlag)

/* A build may leave these variables out. */
#define MOTE_OPTIONS(X)                                                                    \
    X(uint8_t, simEEPROMData) X(uint8_t, simCFSData) X(int, simCFSSize)                    \
    X(uint8_t, simPower) X(int, simLQI) X(int, simLastLQI)                                 \
    X(uint8_t, simLedsValue) X(char, simButtonIsDown) X(char, simButtonChanged)

typedef struct {
#define POINTER(type, name) type *name;
    MOTE_VARIABLES(POINTER)
    MOTE_OPTIONS(POINTER)
#undef POINTER
} mote_variables;

typedef struct {
    uint64_t now; /* of its last tick */
    uint64_t due; /* of its next */
    uint64_t ticks;       /* those that it has begun */
    uint64_t input_bytes; /* how much of the console's queue it has had */
    uint64_t input_at;    /* when it is ready for more */
} mote_times;

extern mote_variables mote;
extern mote_times mote_time;
/* A debugger sets the first, and stops only during the second, which is true within `mote_tick`. */
extern volatile bool mote_is_debugged, mote_ticks_for_good;

/* Returns NULL, or the cause of a failure. A tick that crashes, exits or hangs calls `on_death`. */
const char *mote_load(const char *path, int id, int seed, void (*on_death)(void));
bool mote_has_symbol(const char *name);

/* The RSSI that the mote reads in the ticks before this time. */
void mote_set_rssi(int dbm, uint64_t before);
bool mote_has_rssi(uint64_t time);

/* Runs a tick that may write to files, so no rewind may go back beyond it. */
void mote_tick(uint64_t time);

typedef enum { MOTE_TICKED, MOTE_NEEDS_RSSI, MOTE_CALLS_OUTSIDE, MOTE_DIES } mote_trial;
/* Runs a tick that a rewind can undo. After any result but MOTE_TICKED, it must be rewound.
 * A tick that `is_ahead` may never happen, so only in any other does a crash end the process. */
mote_trial mote_try_tick(uint64_t time, bool is_ahead);

void mote_mark(void);
void mote_rewind(void);

/* The mote's EEPROM and its one file. */
typedef struct {
    int32_t boots, file_size;
    uint8_t eeprom[1024], file[4000];
} mote_flash;

bool mote_flash_differs(const mote_flash *flash);
void mote_read_flash(mote_flash *flash);
void mote_write_flash(const mote_flash *flash);

/* ---- console.c: what the mote prints, and the input that waits for it ---- */

/* With this, all output also leaves byte for byte. */
extern bool console_is_raw;

/* Takes what the mote has printed. Whole lines leave with `console_write`. */
void console_collect(mac_node *node);
void console_write(mac_node *node);
/* A mote that dies gives no response, so this sends its unwritten output in a frame of its own. */
void console_send_crash_output(void);

/* The mote must not be ahead, or a rewind would repeat its ticks with other input. */
void console_queue(mac_node *node, const uint8_t *data, size_t size);
/* When the mote can take the next input, or MOTE_NEVER if there is none. */
uint64_t console_input_due(void);
/* Hands that input to the coming tick. */
void console_feed(void);

/* ---- heap.c: the process allocates from one block, so that a copy restores the heap ---- */

enum { HEAP_BYTES = 1 << 28 };

/* The first `heap_used()` bytes hold all of the heap's state. */
void *heap_start(void);
size_t heap_used(void);

/* A bad `free` aborts. With this it does not say why. */
extern bool heap_is_quiet;

/* ---- library.c: a shared library, loaded so that its reads and calls can be watched ---- */

typedef struct {
    void *handle;
    char *variables;
    size_t variables_size;
} library;

/* Returns NULL, or the cause of a failure. Uses of the variable `moved` go to `place` instead. */
const char *library_load(library *loaded, const char *path, const char *moved, void *place);

/* Each call that may act on more than memory goes to `instead`. With NULL it is made. */
void library_divert_calls(void (*instead)(void));

/* The desk's port defines these. */
extern const void *desk_origin;
void put_at_once(uint8_t byte);

#endif
