/* What a MAC does goes straight into the response, which needs no second copy. */
#ifndef PLAN_H
#define PLAN_H

#include "radio.h"

/* Adds what a plan says of the link, once the MAC has had its turn. */
void plan_finish(mac_radio *radio);

#endif
