/* One mote of Contiki-NG's target cooja: its library, ticked and rewound.
 * Its time is in microseconds from its boot. */
#ifndef MOTE_H
#define MOTE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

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

/* Those that a build may leave out. */
#define MOTE_OPTIONS(X)                                                                    \
    X(uint8_t, simEEPROMData) X(uint8_t, simCFSData) X(int, simCFSSize)                    \
    X(uint8_t, simPower) X(int, simLQI) X(int, simLastLQI)

typedef struct {
#define POINTER(type, name) type *name;
    MOTE_VARIABLES(POINTER)
    MOTE_OPTIONS(POINTER)
#undef POINTER
} mote_variables;

typedef struct {
    uint64_t now; /* of its last tick */
    uint64_t due; /* of its next */
    uint64_t ticks;
} mote_times;

extern mote_variables mote;
extern mote_times mote_time;

/* NULL, or why not. `on_death` is called from within a tick that crashes, exits or hangs. */
const char *mote_load(const char *path, int id, int seed, void (*on_death)(void));

/* The RSSI that the mote reads in the ticks before this time. */
void mote_set_rssi(int dbm, uint64_t before);
bool mote_has_rssi(uint64_t time);

/* No rewind may go back beyond such a tick, as it can write to files. */
void mote_tick(uint64_t time);

typedef enum { MOTE_TICKED, MOTE_NEEDS_RSSI, MOTE_CALLS_OUTSIDE, MOTE_DIES } mote_trial;
/* A tick that a rewind undoes. Unless it has ticked, it must be rewound.
 * Only one that `is_ahead` may never come, so any other dies in earnest. */
mote_trial mote_try_tick(uint64_t time, bool is_ahead);

void mote_mark(void);
void mote_rewind(void);

/* Its EEPROM and its one file. */
typedef struct {
    int32_t boots, file_size;
    uint8_t eeprom[1024], file[4000];
} mote_flash;

bool mote_flash_differs(const mote_flash *flash);
void mote_read_flash(mote_flash *flash);
void mote_write_flash(const mote_flash *flash);

#endif
