#include "rbnsd/dictionary.h"
#include "rbnsd/position.h"

static bool is_revision_void(const Event *event)
{
    Text id = event->event_id;
    size_t size = event->target.size;
    return event->type == EVENT_VOID && id.size > size && id.at[size] == '~' && text_ends_with(id, "~0") &&
           text_equal((Text){id.at, size}, event->target);
}

// Takes a last ~NUMBER off an id, if it has one.
static bool drop_number(Text *id)
{
    size_t size = id->size;
    while (size && is_digit(id->at[size - 1]))
        size--;
    if (size < 2 || size == id->size || id->at[size - 1] != '~')
        return false;
    id->size = size - 1;
    return true;
}

static int latest_id_first(const void *a, const void *b)
{
    return text_compare_natural((*(const Event *const *)b)->event_id, (*(const Event *const *)a)->event_id);
}

void void_revisions(const Event *events, size_t count, Day *voided_on)
{
    LIST(const Event *) numbered = {0};
    for (size_t i = 0; i < count; i++)
        if (memchr(events[i].event_id.at, '~', events[i].event_id.size))
            LIST_ADD(&numbered, &events[i]);
    memory_sort(numbered.at, numbered.count, sizeof(const Event *), latest_id_first);

    Dictionary targets = {0};
    Day *days = NEW(Day, numbered.count); // for each target, of the earliest void among those passed so far
    for (size_t i = 0; i < numbered.count; i++) {
        const Event *event = numbered.at[i];
        if (is_revision_void(event)) {
            size_t known = targets.keys.count;
            size_t target = dictionary_add(&targets, event->target);
            days[target] = target == known ? event->day : MIN(days[target], event->day);
            continue;
        }
        Text id = event->event_id;
        for (int numbers = 0; numbers < 2 && drop_number(&id); numbers++) {
            size_t target = dictionary_find(&targets, id);
            if (target != DICTIONARY_ABSENT)
                voided_on[event - events] = MIN(voided_on[event - events], days[target]);
        }
    }
    free(days);
    free(numbered.at);
    dictionary_free(&targets);
}
