#ifndef STATE_H
#define STATE_H

#include "brakeguard.h"

/* Each proves that its part of the state is in range, and then lets it be anywhere in range. */
void widen_bas(bg_core_t *core);
void widen_aebs(bg_core_t *core);

#endif
