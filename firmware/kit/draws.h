/* The testbed's counter-based generator. docs/protocol.md has the definition and test vectors. */
#ifndef DRAWS_H
#define DRAWS_H

#include "radio.h"

void draws_seed(mac_radio *radio, uint64_t seed);

#endif
