#include "wording.h"

#include <math.h>

Reading silence_read(int64_t seconds)
{
    return (Reading){0, (double)seconds, (double)MAX(seconds, 0)};
}

Reading rejects_read(uint64_t rejects, uint64_t accepted)
{
    double all = (double)(rejects + accepted);
    return (Reading){all, (double)rejects, all > 0 ? (double)rejects : NAN, (double)rejects / all};
}

static const char *word_duration(double seconds, Arena *arena)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"day", 86400}, {"hour", 3600}, {"minute", 60}, {"second", 1}};
    size_t unit = 0;
    while (unit + 1 < COUNT_OF(units) && seconds < 2 * units[unit].seconds)
        unit++;
    double count = floor(seconds / units[unit].seconds);
    return arena_format(arena, "%.0f %s%s", count, units[unit].name, count == 1 ? "" : "s");
}

void feed_word(Alert *alert)
{
    Arena *arena = alert->reasons->arena;
    Reading reading = alert->reading;
    const char *note = "each is on the rejects topic, with its reason";
    if (alert->rule->kind == ALERT_FEED_SILENT) {
        alert->message =
            arena_format(arena, "No event has arrived for %s, so the reserves may be out of date.",
                         word_duration(reading.after, arena));
        note = arena_format(arena, "the limit is %s", word_duration(alert->rule->absolute, arena));
    } else {
        alert->message = arena_format(
            arena, "%s of the latest %s messages (%s) were rejected, and are missing from the reserves.",
            amount_text(reading.after).at, amount_text(reading.before).at, percent_text(reading.share).at);
    }
    reason_add(alert->reasons, "note", text_of(alert_kinds[alert->rule->kind].name), TEXT(""), NAN, note);
}
