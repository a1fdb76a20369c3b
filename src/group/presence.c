#include "presence.h"

void presence_archive(Archive *archive, Presence *presence)
{
    archive_text(archive, &presence->name);
    archive_text(archive, &presence->version);
    archive_u64(archive, &presence->run);
    archive_bool(archive, &presence->admitted);
    archive_bool(archive, &presence->leaving);
    value_archive(archive, &presence->terms);
    if (!text_is(presence->version, RBNSD_VERSION))
        return;
    archive_text(archive, &presence->url);
    archive_bool(archive, &presence->standby);
    ARCHIVE_ARRAY(archive, presence->holdings, presence->holding_count);
    for (size_t i = 0; i < presence->holding_count; i++) {
        Holding *holding = &presence->holdings[i];
        archive_int(archive, &holding->partition);
        holding->state = archive_choice(archive, (int)holding->state, SEAT_STATES);
        archive_i64(archive, &holding->next_offset);
        archive_u64(archive, &holding->store_bytes);
        archive_text(archive, &holding->report);
    }
}

Value *shared_settings(const Settings *settings, Arena *arena)
{
    static const char also[] = "topics.events, topics.format, valuation.close, valuation.grace_days, "
                               "valuation.close_claims, valuation.history, model.pin";
    Value *terms = settings_describe(settings, SCOPE_VALUATION, arena);
    VALUE_EACH (setting, settings_describe(settings, SCOPE_LOCAL, arena))
        if (text_starts_with(setting->key, "input.") || text_lists(also, setting->key))
            value_add_text(terms, text_copy(arena, setting->key).at, value_text(setting));
    // Only the leader reads the file, which may lie elsewhere on each host.
    value_add_string(terms, "whether inflation.index is set",
                     settings->model.index_path[0] ? "true" : "false");
    return terms;
}

static const Value *find_difference(const Value *terms, const Value *others, Arena *arena)
{
    VALUE_EACH (setting, terms)
        if (!text_equal(value_text(setting),
                        value_text(value_get(others, text_copy(arena, setting->key).at))))
            return setting;
    return NULL;
}

bool check_agreement(const Member *member, const Value *terms, const Presence *other, Error *error)
{
    if (text_is(other->name, member->name))
        return fail_input(
            error, "a running member is called %s too. Give each its own cluster.name, and its own store",
            member->name);
    if (!text_is(other->version, RBNSD_VERSION))
        return fail_input(error,
                          "the member %.*s runs version %.*s, and this is %s. To change versions, stop all "
                          "members, then start them again",
                          TEXT_SHOWN(other->name), TEXT_SHOWN(other->version), RBNSD_VERSION);
    Arena arena = {0};
    const Value *setting = find_difference(terms, other->terms, &arena);
    setting = setting ? setting : find_difference(other->terms, terms, &arena);
    const char *name = setting ? text_copy(&arena, setting->key).at : "";
    bool agrees = !setting ||
                  fail_input(error,
                             "%s is \"%.*s\" here, and \"%.*s\" on the member %.*s. Make it the same; or, to "
                             "change it, stop all members, then start them again",
                             name, TEXT_SHOWN(value_text(value_get(terms, name))),
                             TEXT_SHOWN(value_text(value_get(other->terms, name))), TEXT_SHOWN(other->name));
    arena_free(&arena);
    return agrees;
}
