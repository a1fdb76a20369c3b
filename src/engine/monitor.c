#include "monitor.h"

struct Monitor {
    bool enabled;
};

Monitor *monitor_new(const Settings *settings, Error *error)
{
    (void)error;
    Monitor *monitor = NEW(Monitor, 1);
    monitor->enabled = settings->alerts.enabled;
    return monitor;
}

void monitor_free(Monitor *monitor)
{
    free(monitor);
}

void monitor_claim(Work *work, const ClaimChange *change)
{
    (void)work, (void)change;
}

void monitor_redact(Work *work, uint64_t number)
{
    (void)work, (void)number;
}

void monitor_batch(Work *work)
{
    (void)work;
}

void monitor_valuation(Work *work, const ValuationRecord *record, bool current)
{
    (void)work, (void)record, (void)current;
}
