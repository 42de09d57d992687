#include "failure.h"

#include "reason.h"

bool fail_run(mac_radio *radio, const char *format, ...)
{
    if (radio->failed) return false;
    radio->failed = true;
    va_list arguments;
    va_start(arguments, format);
    pack_failure(radio->out, radio->seq, format, arguments);
    va_end(arguments);
    return false;
}

void radio_fail(mac_radio *radio, const char *reason)
{
    fail_run(radio, "%s", reason ? reason : "radio_fail was called");
}
