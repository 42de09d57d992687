/* What newlib needs for printf and assert. The linker drops all of it unless a MAC uses them. */
#include <errno.h>
#include <sys/stat.h>

#include "serial.h"

#define HEAP_BYTES 1048576

extern char bss_end[];

int _write(int file, const char *bytes, int size)
{
    (void)file;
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
    (void)file;
    status->st_mode = S_IFCHR; /* a terminal, so that each line goes out as it ends */
    return 0;
}

int _isatty(int file) { return (void)file, 1; }
int _close(int file) { return (void)file, -1; }
int _lseek(int file, int offset, int whence) { return (void)file, (void)offset, (void)whence, -1; }
int _read(int file, char *bytes, int size) { return (void)file, (void)bytes, (void)size, 0; }
int _getpid(void) { return 1; }
int _kill(int process, int number) { return (void)process, (void)number, -1; }
