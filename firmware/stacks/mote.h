/* One mote of Contiki-NG's target cooja: its library, ticked and rewound.
 * Its time is in microseconds from its boot. */
#ifndef MOTE_H
#define MOTE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MOTE_NEVER UINT64_MAX
enum { MOTE_FRAME_BYTES = 125, MOTE_QUIET_DBM = -110 };

/* The library's variables, with the types that it gives them. */
#define MOTE_VARIABLES(X)                                                                  \
    X(int, simProcessRunValue) X(int, simEtimerPending) X(int, simRtimerPending)           \
    X(uint64_t, simRtimerNextExpirationTime) X(uint64_t, simRtimerCurrentTicks)            \
    X(unsigned long, simEtimerNextExpirationTime) X(unsigned long, simCurrentTime)         \
    X(int, simMoteID) X(char, simMoteIDChanged) X(int, simRandomSeed)                      \
    X(char, simRadioHWOn) X(int, simRadioChannel) X(char, simReceiving)                    \
    X(int, simSignalStrength) X(int, simLastSignalStrength)                                \
    X(uint64_t, simLastPacketTimestamp)                                                    \
    X(uint8_t, simInDataBuffer) X(int, simInSize) X(uint8_t, simOutDataBuffer) X(int, simOutSize) \
    X(char, simLoggedData) X(int, simLoggedLength)                                         \
    X(char, simSerialReceivingData) X(int, simSerialReceivingLength) X(char, simSerialReceivingFlag)

/* Those of its EEPROM and its one file, which a build may leave out. */
#define MOTE_MEMORIES(X)                                                                   \
    X(uint8_t, simEEPROMData) X(char, simEEPROMChanged)                                    \
    X(uint8_t, simCFSData) X(int, simCFSSize) X(char, simCFSChanged)

typedef struct {
#define POINTER(type, name) type *name;
    MOTE_VARIABLES(POINTER)
    MOTE_MEMORIES(POINTER)
#undef POINTER
} mote_variables;

typedef struct {
    uint64_t now; /* of its last tick */
    uint64_t due; /* of its next */
} mote_times;

extern mote_variables mote;
extern mote_times mote_time;

/* NULL, or why not. */
const char *mote_load(const char *path, int id, int seed);

void mote_tick(uint64_t time);
/* False if it crashed, hung or exited, after which it has to be rewound. */
bool mote_try_tick(uint64_t time);

void mote_mark(void);
void mote_rewind(void);

enum { MOTE_FLASH_BYTES = 1024 + 4000 };
bool mote_flash_was_touched(void);
/* It returns the size, and forgets the touch. */
size_t mote_read_flash(uint8_t flash[MOTE_FLASH_BYTES]);
void mote_write_flash(const uint8_t *flash, size_t size);

#endif
