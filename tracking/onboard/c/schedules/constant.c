/* This law's gains are constants, so it has nothing to compute ahead. */
#include "slewkit_internal.h"

int slewkit_schedule(slewkit_gains *gains, const slewkit_slew *slew, const slewkit_ambient ahead[])
{
    (void)slew;
    (void)ahead;
    gains->ends = UNBOUNDED;
    return SLEWKIT_OK;
}

void slewkit_scheduled(slewkit_gains *gains, const slewkit_slew *slew, real t, real scheduled[])
{
    (void)gains;
    (void)slew;
    (void)t;
    (void)scheduled;
}
