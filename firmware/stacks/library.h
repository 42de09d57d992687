/* A shared library, loaded so that what it reads and calls can be watched. */
#ifndef LIBRARY_H
#define LIBRARY_H

#include <stddef.h>

typedef struct {
    void *handle;
    char *variables;
    size_t variables_size;
} library;

/* NULL, or why not. Its uses of the variable `moved` go to `place` instead. */
const char *library_load(library *loaded, const char *path, const char *moved, void *place);

/* Each call that may act on more than memory goes to `instead`. With NULL it is made. */
void library_divert_calls(void (*instead)(void));

#endif
