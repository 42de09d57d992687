/* The rest of hearing_from_air.c stands in for the kit's hearing.c, and is declared there. */
#ifndef HEARING_FROM_AIR_H
#define HEARING_FROM_AIR_H

#include "link.h"

void question_from_air(const kernel_link *link, mac_question *question);

#endif
