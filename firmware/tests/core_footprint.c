/* The least that a port holds: one MAC. Linked with every entry point, it shows the core's size. */
#include "csma.h"

csma mac;
