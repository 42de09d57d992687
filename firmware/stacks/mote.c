#define _GNU_SOURCE
#include "mote.h"

#include <dlfcn.h>
#include <link.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A mote that spins does not say until when, so it is ticked this often. Cooja takes 1,000.
 * The waits of TSCH are multiples of it. */
enum { POLL_US = 200, EEPROM_BYTES = 1024 };

mote_variables mote;
mote_times mote_time;

extern const void *desk_origin;

static void (*cooja_tick)(void);

/* As under Cooja, all of its state is its variables, its threads' stacks included. But it draws
 * from the C library, so that generator gets a table of ours. */
static char *memory, *marked;
static size_t memory_size;
static uint32_t generator[32], marked_generator[32], spare_generator[32];
static mote_times marked_time;

static sigjmp_buf escape;
static volatile sig_atomic_t is_trying, was_seen_busy;
static struct sigaction outer[NSIG];

static int find_memory(struct dl_phdr_info *library, size_t size, void *base)
{
    if (library->dlpi_addr != *(ElfW(Addr) *)base) return 0;
    uintptr_t start = UINTPTR_MAX, end = 0, locked = 0;
    for (int i = 0; i < library->dlpi_phnum; i++) {
        const ElfW(Phdr) *part = &library->dlpi_phdr[i];
        if (part->p_type == PT_GNU_RELRO) locked = part->p_vaddr + part->p_memsz;
        if (part->p_type != PT_LOAD || !(part->p_flags & PF_W)) continue;
        if (part->p_vaddr < start) start = part->p_vaddr;
        end = part->p_vaddr + part->p_memsz;
    }
    if (locked > start) start = locked;
    memory = (char *)(library->dlpi_addr + start);
    memory_size = end - start;
    return 1;
}

static void give_up_trying(void)
{
    if (!is_trying) return;
    is_trying = false;
    siglongjmp(escape, 1);
}

static void on_exit_call(void)
{
    if (is_trying) atexit(on_exit_call); /* each is called only once */
    give_up_trying();
}

/* The port's timer fires for each second of work, so twice in one tick is a loop. */
static void on_signal(int number, siginfo_t *about, void *context)
{
    if (number != SIGVTALRM || (is_trying && was_seen_busy++)) give_up_trying();
    if (number == SIGVTALRM) {
        outer[number].sa_handler(number);
        return;
    }
    signal(number, SIG_DFL);
    outer[number].sa_sigaction(number, about, context);
}

static void catch_mishaps(void)
{
    const struct sigaction ours = {.sa_sigaction = on_signal,
                                   .sa_flags = SA_SIGINFO | SA_NODEFER | SA_ONSTACK | SA_RESTART};
    const int signals[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT, SIGVTALRM};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) {
        sigaction(signals[i], &ours, &outer[signals[i]]);
    }
}

static const char *lacking(const char *symbol)
{
    static char reason[200];
    snprintf(reason, sizeof reason, "the library has no symbol %s; it takes the target cooja of "
             "Contiki-NG 4.9 or later", symbol);
    return reason;
}

const char *mote_load(const char *path, int id, int seed)
{
    initstate(1, (char *)spare_generator, sizeof spare_generator);
    initstate(1, (char *)generator, sizeof generator);
    /* Its own names come first, since it has a `main`, a `printf` and so on. */
#ifdef RTLD_DEEPBIND
    void *library = dlopen(path, RTLD_NOW | RTLD_DEEPBIND);
#else
    void *library = dlopen(path, RTLD_NOW);
#endif
    if (!library) return dlerror();
    int (*cooja_init)(void) = dlsym(library, "cooja_init");
    if (!cooja_init) return lacking("cooja_init");
    if (!(cooja_tick = dlsym(library, "cooja_tick"))) return lacking("cooja_tick");
#define NEED(type, name) if (!(mote.name = dlsym(library, #name))) return lacking(#name);
    MOTE_VARIABLES(NEED)
    static _Alignas(int) uint8_t absent[5][MOTE_FLASH_BYTES];
    size_t stand_ins = 0;
#define WANT(type, name) if (!(mote.name = dlsym(library, #name))) mote.name = (type *)absent[stand_ins++];
    MOTE_MEMORIES(WANT)

    struct link_map *map;
    dlinfo(library, RTLD_DI_LINKMAP, &map);
    dl_iterate_phdr(find_memory, &map->l_addr);
    if (!(marked = malloc(memory_size))) return "there is no memory for a copy of its variables";
    desk_origin = cooja_init;
    catch_mishaps();
    atexit(on_exit_call);
    *mote.simMoteID = id;
    *mote.simMoteIDChanged = 1;
    *mote.simRandomSeed = seed;
    return cooja_init() ? "cooja_init failed" : NULL;
}

void mote_tick(uint64_t time)
{
    *mote.simRtimerCurrentTicks = mote_time.now = time;
    *mote.simCurrentTime = time / 1000;
    /* Its rtimer fires only at its very microsecond, and a real one also when it is late. */
    if (*mote.simRtimerPending && *mote.simRtimerNextExpirationTime < time) {
        *mote.simRtimerNextExpirationTime = time;
    }
    cooja_tick();
    uint64_t due = *mote.simProcessRunValue ? time + POLL_US : MOTE_NEVER;
    if (*mote.simEtimerPending) {
        const uint64_t expiry = 1000 * (uint64_t)*mote.simEtimerNextExpirationTime;
        if (expiry < due) due = expiry > time ? expiry : time + POLL_US;
    }
    if (*mote.simRtimerPending && *mote.simRtimerNextExpirationTime < due) {
        const uint64_t expiry = *mote.simRtimerNextExpirationTime;
        due = expiry > time ? expiry : time + 1;
    }
    mote_time.due = due;
}

bool mote_try_tick(uint64_t time)
{
    if (sigsetjmp(escape, 0)) return false;
    was_seen_busy = 0;
    is_trying = true;
    mote_tick(time);
    is_trying = false;
    return true;
}

void mote_mark(void)
{
    setstate((char *)generator); /* which writes its place into the table */
    memcpy(marked_generator, generator, sizeof generator);
    memcpy(marked, memory, memory_size);
    marked_time = mote_time;
}

void mote_rewind(void)
{
    setstate((char *)spare_generator);
    setstate(memcpy(generator, marked_generator, sizeof generator));
    memcpy(memory, marked, memory_size);
    mote_time = marked_time;
}

bool mote_flash_was_touched(void)
{
    return *mote.simEEPROMChanged || *mote.simCFSChanged;
}

size_t mote_read_flash(uint8_t flash[MOTE_FLASH_BYTES])
{
    const size_t room = MOTE_FLASH_BYTES - EEPROM_BYTES, size = (size_t)*mote.simCFSSize;
    memcpy(flash, mote.simEEPROMData, EEPROM_BYTES);
    memcpy(flash + EEPROM_BYTES, mote.simCFSData, size < room ? size : room);
    *mote.simEEPROMChanged = *mote.simCFSChanged = 0;
    return EEPROM_BYTES + (size < room ? size : room);
}

void mote_write_flash(const uint8_t *flash, size_t size)
{
    if (size < EEPROM_BYTES || size > MOTE_FLASH_BYTES) return;
    memcpy(mote.simEEPROMData, flash, EEPROM_BYTES);
    memcpy(mote.simCFSData, flash + EEPROM_BYTES, size - EEPROM_BYTES);
    *mote.simCFSSize = (int)(size - EEPROM_BYTES);
}
