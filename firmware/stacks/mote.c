#define _GNU_SOURCE
#include "mote.h"

#include <dlfcn.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* A mote that spins does not say until when, so it is ticked this often. Cooja takes 1,000.
 * The waits of TSCH are multiples of it. */
enum { POLL_US = 200 };
/* Contiki loses input that comes while it boots, and has room for one line. So after its boot and
 * after each input, the next waits until it is idle, or for this long if it never is. */
enum { INPUT_TIMEOUT_US = 100000 };

mote_variables mote;
mote_times mote_time = {.input_at = INPUT_TIMEOUT_US};
volatile bool mote_is_debugged, mote_ticks_for_good;

static library firmware;
static void (*cooja_tick)(void), (*tell_of_death)(void);

/* The mote's state is its variables, its threads' stacks included, and the heap. It also draws from the
 * C library, so that generator gets a table of ours. */
static char *marked_variables, marked_heap[HEAP_BYTES];
static size_t marked_heap_size;
static uint32_t generator[32], marked_generator[32], spare_generator[32];
static mote_times marked_time;

/* The driver reads its RSSI from a variable. That has a page of its own here, which is locked
 * while the level is not known. So only a mote that reads it costs an assessment. */
static int *rssi, rssi_dbm;
static uint64_t rssi_before;
static bool is_rssi_locked = true;

static sigjmp_buf escape;
static volatile sig_atomic_t is_ticking, is_trying_ahead, was_seen_busy;
static struct sigaction outer[NSIG];

static void give_up(mote_trial why)
{
    is_ticking = false;
    siglongjmp(escape, (int)why);
}

static void on_outside_call(void)
{
    give_up(MOTE_CALLS_OUTSIDE);
}

static void on_death(void)
{
    if (is_ticking && is_trying_ahead) give_up(MOTE_DIES);
    if (is_ticking) tell_of_death();
}

/* The port's timer fires for each second of work, so twice in one tick is a loop. */
static void on_signal(int number, siginfo_t *about, void *context)
{
    if (number == SIGSEGV && about->si_addr == rssi) give_up(MOTE_NEEDS_RSSI);
    if (number != SIGVTALRM || was_seen_busy++) on_death();
    if (number == SIGVTALRM) {
        outer[number].sa_handler(number);
        return;
    }
    signal(number, SIG_DFL);
    outer[number].sa_sigaction(number, about, context);
}

static void catch_crashes(void)
{
    const struct sigaction ours = {.sa_sigaction = on_signal,
                                   .sa_flags = SA_SIGINFO | SA_NODEFER | SA_ONSTACK | SA_RESTART};
    const int signals[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT, SIGVTALRM};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) {
        sigaction(signals[i], &ours, &outer[signals[i]]);
    }
    atexit(on_death);
}

static const char *lacking(const char *symbol)
{
    static char reason[200];
    snprintf(reason, sizeof reason, "the library has no symbol %s; it takes the target cooja of "
             "Contiki-NG 4.9 or later", symbol);
    return reason;
}

bool mote_has_symbol(const char *name)
{
    return dlsym(firmware.handle, name);
}

const char *mote_load(const char *path, int id, int seed, void (*on_death_in_tick)(void))
{
    initstate(1, (char *)spare_generator, sizeof spare_generator);
    initstate(1, (char *)generator, sizeof generator);
    rssi = mmap(NULL, sizeof *rssi, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    const char *problem = library_load(&firmware, path, "simSignalStrength", rssi);
    if (problem) return problem;
    int (*cooja_init)(void) = dlsym(firmware.handle, "cooja_init");
    if (!cooja_init) return lacking("cooja_init");
    if (!(cooja_tick = dlsym(firmware.handle, "cooja_tick"))) return lacking("cooja_tick");
#define NEED(type, name) if (!(mote.name = dlsym(firmware.handle, #name))) return lacking(#name);
    MOTE_VARIABLES(NEED)
#define WANT(type, name)                                                       \
    static type no_##name[sizeof(mote_flash) / sizeof(type)];                  \
    if (!(mote.name = dlsym(firmware.handle, #name))) mote.name = no_##name;
    MOTE_OPTIONS(WANT)

    marked_variables = mmap(NULL, firmware.variables_size, PROT_READ | PROT_WRITE,
                            MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (marked_variables == MAP_FAILED) return "there is no memory for a copy of its variables";
    desk_origin = cooja_init;
    tell_of_death = on_death_in_tick;
    catch_crashes();
    *mote.simMoteID = id;
    *mote.simMoteIDChanged = 1;
    *mote.simRandomSeed = seed;
    *mote.simPower = 100;
    /* It has returned a value only since 5.0, which brought cooja_mt_init. */
    if (cooja_init() && mote_has_symbol("cooja_mt_init")) return "cooja_init failed";
    library_divert_calls(on_outside_call);
    return NULL;
}

void mote_set_rssi(int dbm, uint64_t before)
{
    rssi_dbm = dbm;
    rssi_before = before;
}

bool mote_has_rssi(uint64_t time)
{
    return time < rssi_before;
}

static void lock_rssi(bool is_locked)
{
    if (is_locked != is_rssi_locked) {
        mprotect(rssi, sizeof *rssi, is_locked ? PROT_NONE : PROT_READ | PROT_WRITE);
    }
    if (!(is_rssi_locked = is_locked)) *rssi = rssi_dbm;
}

/* The threads of 4.9 do not keep all the registers that a function has to. */
static void __attribute__((noinline)) call_cooja_tick(void)
{
    __builtin_unwind_init();
    is_ticking = true;
    cooja_tick();
    is_ticking = false;
}

static void tick(uint64_t time)
{
    *mote.simRtimerCurrentTicks = mote_time.now = time;
    *mote.simCurrentTime = time / 1000;
    /* Its rtimer fires only at its very microsecond, and a real one also when it is late. */
    if (*mote.simRtimerPending && *mote.simRtimerNextExpirationTime < time) {
        *mote.simRtimerNextExpirationTime = time;
    }
    if (console_input_due() <= time) {
        console_feed();
        mote_time.input_at = time + INPUT_TIMEOUT_US;
    }
    was_seen_busy = false;
    mote_time.ticks++;
    call_cooja_tick();
    if (!*mote.simProcessRunValue && *mote.simOutSize <= 0) mote_time.input_at = time;
    uint64_t due = *mote.simProcessRunValue ? time + POLL_US : MOTE_NEVER;
    if (*mote.simEtimerPending) {
        const uint64_t expiry = 1000 * (uint64_t)*mote.simEtimerNextExpirationTime;
        if (expiry < due) due = expiry > time ? expiry : time + POLL_US;
    }
    if (*mote.simRtimerPending && *mote.simRtimerNextExpirationTime < due) {
        const uint64_t expiry = *mote.simRtimerNextExpirationTime;
        due = expiry > time ? expiry : time + 1;
    }
    mote_time.due = console_input_due() < due ? console_input_due() : due;
}

void mote_tick(uint64_t time)
{
    is_trying_ahead = heap_is_quiet = false;
    lock_rssi(false);
    library_divert_calls(NULL);
    mote_ticks_for_good = true;
    tick(time);
    mote_ticks_for_good = false;
    library_divert_calls(on_outside_call);
    fflush(NULL); /* the process is killed in the end */
}

mote_trial mote_try_tick(uint64_t time, bool is_ahead)
{
    is_trying_ahead = heap_is_quiet = is_ahead;
    lock_rssi(!mote_has_rssi(time));
    switch (sigsetjmp(escape, 0)) {
    case MOTE_TICKED: tick(time); return MOTE_TICKED;
    case MOTE_NEEDS_RSSI: return MOTE_NEEDS_RSSI;
    case MOTE_CALLS_OUTSIDE: return MOTE_CALLS_OUTSIDE;
    default: return MOTE_DIES;
    }
}

void mote_mark(void)
{
    setstate((char *)generator); /* which writes its place into the table */
    memcpy(marked_generator, generator, sizeof generator);
    memcpy(marked_variables, firmware.variables, firmware.variables_size);
    memcpy(marked_heap, heap_start(), marked_heap_size = heap_used());
    marked_time = mote_time;
}

void mote_rewind(void)
{
    setstate((char *)spare_generator);
    setstate(memcpy(generator, marked_generator, sizeof generator));
    memcpy(firmware.variables, marked_variables, firmware.variables_size);
    memcpy(heap_start(), marked_heap, marked_heap_size);
    mote_time = marked_time;
}

static int32_t file_size(const mote_flash *flash)
{
    return (size_t)*mote.simCFSSize < sizeof flash->file ? *mote.simCFSSize : (int)sizeof flash->file;
}

/* The library has flags for a change, but cfs_remove sets none. */
bool mote_flash_differs(const mote_flash *flash)
{
    return flash->file_size != file_size(flash) ||
           memcmp(flash->file, mote.simCFSData, (size_t)flash->file_size) != 0 ||
           memcmp(flash->eeprom, mote.simEEPROMData, sizeof flash->eeprom) != 0;
}

void mote_read_flash(mote_flash *flash)
{
    memcpy(flash->eeprom, mote.simEEPROMData, sizeof flash->eeprom);
    memcpy(flash->file, mote.simCFSData, (size_t)(flash->file_size = file_size(flash)));
}

void mote_write_flash(const mote_flash *flash)
{
    memcpy(mote.simEEPROMData, flash->eeprom, sizeof flash->eeprom);
    memcpy(mote.simCFSData, flash->file, (size_t)(*mote.simCFSSize = flash->file_size));
}
