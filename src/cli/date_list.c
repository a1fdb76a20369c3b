#include "date_list.h"

enum { MOST_DATES = 400 };

static bool read_step(const Call *call, int *months, Error *error)
{
    static const struct {
        const char *name;
        int months;
    } steps[] = {{"year", 12}, {"quarter", 3}, {"month", 1}};
    const char *every = call_option(call, "every");
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        *months = steps[i].months;
        if (!every || strcmp(every, steps[i].name) == 0)
            return true;
    }
    return fail_input(error, "--every: \"%s\" is not one of: year, quarter, month", every);
}

static bool insert(DateList *dates, Day day, Error *error)
{
    size_t place = 0;
    while (place < dates->count && dates->at[place] < day)
        place++;
    if (place < dates->count && dates->at[place] == day)
        return true;
    if (dates->count == MOST_DATES)
        return fail_input(error, "that is over %d dates", MOST_DATES);
    memmove(dates->at + place + 1, dates->at + place, (dates->count++ - place) * sizeof(Day));
    dates->at[place] = day;
    return true;
}

static bool add_item(Text item, int months, DateList *dates, Error *error)
{
    const char *dots = memmem(item.at, item.size, "..", 2);
    Text first = dots ? (Text){item.at, (size_t)(dots - item.at)} : item;
    Text last = dots ? (Text){dots + 2, item.size - first.size - 2} : item;
    Day from = DAY_NONE;
    Day to = DAY_NONE;
    if (!day_parse(first, &from, NULL, error) || !day_parse(last, &to, NULL, error))
        return false;
    if (from > to)
        return fail_input(error, "%.*s ends before it starts", TEXT_SHOWN(item));
    for (int back = 0; day_add_months(to, -back) >= from; back += months)
        if (!insert(dates, day_add_months(to, -back), error))
            return false;
    return true;
}

bool call_dates(Call *call, const char *name, DateList *dates, Error *error)
{
    int months = 0;
    *dates = (DateList){ARENA_NEW(&call->arena, Day, MOST_DATES)};
    if (!read_step(call, &months, error))
        return false;
    for (size_t i = 0; i < call->options.count; i++) {
        Text rest = text_of(strcmp(call->options.at[i].name, name) == 0 ? call->options.at[i].value : NULL);
        for (Text item; text_split(&rest, ',', &item);)
            if (!add_item(item, months, dates, error))
                return fail_at(error, "--%s", name);
    }
    return true;
}
