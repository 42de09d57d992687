/* Frames, questions and replies, as a MAC reads them. */
#ifndef HEARING_H
#define HEARING_H

#include "radio.h"

void hearing_question(packed entry, mac_question *question);

#endif
