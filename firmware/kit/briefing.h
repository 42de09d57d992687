/* Takes a `welcome` and the start of a `slot` into the radio. Either can fail it. */
#ifndef BRIEFING_H
#define BRIEFING_H

#include "radio.h"

void briefing_welcome(mac_radio *radio, packed welcome);
void briefing_slot(mac_radio *radio, packed slot);
/* The part of that which needs no message. */
void briefing_forget_slot(mac_radio *radio);

#endif
