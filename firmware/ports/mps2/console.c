/* What newlib needs for printf and assert. The linker drops all of it unless a MAC uses them. */
#include <errno.h>
#include <sys/stat.h>

#include "mps2.h"

int _write(int file, const char *bytes, int size)
{
    for (int i = 0; i < size; i++) serial_put((uint8_t)bytes[i]);
    return size;
}

void *_sbrk(int more)
{
    static int used;
    if (more > HEAP_BYTES - used) {
        errno = ENOMEM;
        return (void *)-1;
    }
    used += more;
    return bss_end + used - more;
}

void _exit(int code)
{
    serial_give_up(code ? "it called abort or exit, or an assertion failed" : "it called exit");
    for (;;) __asm__ volatile("wfi");
}

int _fstat(int file, struct stat *status)
{
    status->st_mode = S_IFCHR; /* a terminal, so that each line goes out as it ends */
    return 0;
}

int _isatty(int file) { return 1; }
int _close(int file) { return -1; }
int _lseek(int file, int offset, int whence) { return -1; }
int _read(int file, char *bytes, int size) { return 0; }
int _getpid(void) { return 1; }
int _kill(int process, int number) { return -1; }
