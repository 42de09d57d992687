/* Numbers stay packed until a MAC reads one. */
#include <math.h>

#include "meter.h"
#include "radio.h"

double mac_value(mac_values values, size_t index)
{
    meter_pause();
    packed_run items = {values.packed, values.count};
    packed item = unpack_next(&items);
    for (; item && index > 0; index--) item = unpack_next(&items);
    const double value = unpack_real(item, (double)NAN);
    meter_resume();
    return value;
}
