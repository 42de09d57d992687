#define _GNU_SOURCE
#include "mote.h"

#include <dlfcn.h>
#include <fnmatch.h>
#include <link.h>
#include <setjmp.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

/* Functions that touch only memory which a rewind restores. One that is missing here only costs
 * time. `_Zn` and `_Zd` begin the names of C++'s `new` and `delete`. */
static const char HARMLESS[] =
    "?(__)?(isoc??_)@(mem*|str!(tok)|stpcpy|bcmp|bzero|?(v)@(s|sn|as)printf|?(v)sscanf|ato?(l)?|"
    "@(m|c|re)alloc|free|_Z[nd][wal]*|?(s)rand?(om)|@(get|set|make)context|ctype_*|"
    "errno_location|to@(lower|upper)|?(l|ll)@(abs|div)|qsort|bsearch|@(hton|ntoh)?|"
    "@(?(a)@(sin|cos|tan)?(h)|sincos|atan2|exp?(2)|log?(2|10)|pow|sqrt|floor|ceil|?(l)round|fmod)?(f))"
    "?(_chk)";

typedef struct {
    void **slot, *function;
} outside_call;

static outside_call *outside_calls;
static size_t outside_count;
static char *base;

#ifdef __x86_64__ /* these make no calls, so the processor still predicts the returns */
#define _setjmp(place) __builtin_setjmp((void **)(place))
#define _longjmp(place, value) __builtin_longjmp((void **)(place), value)
#endif

/* Each tick switches threads four times, and `swapcontext` makes a system call for the signal mask.
 * This does without, and notes in the mask's place where a thread waits. */
static int switch_threads(ucontext_t *from, const ucontext_t *to)
{
    jmp_buf here;
    /* No true mask has all bits, since SIGKILL cannot be blocked. */
    struct { uint64_t sign; jmp_buf *place; } ours = {UINT64_MAX, &here}, theirs;
    memcpy(&theirs, &to->uc_sigmask, sizeof theirs);
    memcpy(&from->uc_sigmask, &ours, sizeof ours);
    if (_setjmp(here)) return 0;
    if (theirs.sign == ours.sign) _longjmp(*theirs.place, 1);
    return setcontext(to); /* the thread has yet to start */
}

/* Finds the library's variables, and unlocks its GOT, which is read-only after loading. */
static int find_variables(struct dl_phdr_info *found, size_t size, void *argument)
{
    library *loaded = argument;
    if ((char *)found->dlpi_addr != base) return 0;
    uintptr_t start = UINTPTR_MAX, end = 0, locked = 0;
    for (int i = 0; i < found->dlpi_phnum; i++) {
        const ElfW(Phdr) *part = &found->dlpi_phdr[i];
        if (part->p_type == PT_GNU_RELRO) locked = part->p_vaddr + part->p_memsz;
        if (part->p_type != PT_LOAD || !(part->p_flags & PF_W)) continue;
        if (part->p_vaddr < start) start = part->p_vaddr;
        end = part->p_vaddr + part->p_memsz;
    }
    const uintptr_t first_page = start - start % (uintptr_t)sysconf(_SC_PAGESIZE);
    if (locked > start) start = locked;
    loaded->variables = base + start;
    loaded->variables_size = end - start;
    return mprotect(base + first_page, end - first_page, PROT_READ | PROT_WRITE) == 0;
}

static uintptr_t entry(const struct link_map *map, int tag)
{
    const ElfW(Dyn) *each = map->l_ld;
    while (each->d_tag != DT_NULL && each->d_tag != tag) each++;
    return each->d_tag == tag ? each->d_un.d_val : 0;
}

/* On some processors the loader has added the base already. */
static void *table(const struct link_map *map, int tag)
{
    const uintptr_t address = entry(map, tag);
    return address < map->l_addr ? base + address : (void *)address;
}

static void bind_symbols(const struct link_map *map, int tag, int size_tag, const char *moved, void *place)
{
    const ElfW(Sym) *symbols = table(map, DT_SYMTAB);
    const char *names = table(map, DT_STRTAB);
    const ElfW(Rela) *uses = table(map, tag);
    for (size_t i = 0; i < entry(map, size_tag) / sizeof *uses; i++) {
        const ElfW(Sym) *symbol = &symbols[ELF64_R_SYM(uses[i].r_info)];
        const char *name = names + symbol->st_name;
        const int type = ELF64_ST_TYPE(symbol->st_info);
        void **slot = (void **)(base + uses[i].r_offset);
        if (strcmp(name, moved) == 0) {
            *slot = place;
        } else if (strcmp(name, "swapcontext") == 0) {
            *slot = switch_threads;
        } else if (symbol->st_shndx != SHN_UNDEF && (type == STT_FUNC || type == STT_OBJECT)) {
            /* Its own names come first, since it has a `main`, a `printf` and so on. */
            *slot = base + symbol->st_value + uses[i].r_addend;
        } else if (tag == DT_JMPREL && *name && fnmatch(HARMLESS, name, FNM_EXTMATCH) != 0) {
            outside_calls[outside_count++] = (outside_call){slot, *slot};
        }
    }
}

const char *library_load(library *loaded, const char *path, const char *moved, void *place)
{
    struct link_map *map;
    if (!(loaded->handle = dlopen(path, RTLD_NOW))) return dlerror();
    dlinfo(loaded->handle, RTLD_DI_LINKMAP, &map);
    base = (char *)map->l_addr;
    if (!dl_iterate_phdr(find_variables, loaded)) return "its table of addresses cannot be changed";
    outside_calls = calloc(entry(map, DT_PLTRELSZ) / sizeof(ElfW(Rela)), sizeof *outside_calls);
    bind_symbols(map, DT_RELA, DT_RELASZ, moved, place);
    bind_symbols(map, DT_JMPREL, DT_PLTRELSZ, moved, place);
    return NULL;
}

void library_divert_calls(void (*instead)(void))
{
    for (size_t i = 0; i < outside_count; i++) {
        *outside_calls[i].slot = instead ? (void *)instead : outside_calls[i].function;
    }
}
