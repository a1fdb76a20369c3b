#include "rbnsd/store_roster.h"

#include <sys/stat.h>

static bool is_link(Text url)
{
    size_t scheme = text_starts_with(url, "https://") ? strlen("https://") : strlen("http://");
    if (!text_starts_with(url, "https://") && !text_starts_with(url, "http://"))
        return false;
    for (size_t i = 0; i < url.size; i++)
        if (url.at[i] <= ' ' || url.at[i] > '~' || url.at[i] == '\\')
            return false;
    Text host = text_before((Text){url.at + scheme, url.size - scheme}, "/");
    bool is_wildcard = text_is(text_before(host, ":"), "0.0.0.0") || text_starts_with(host, "[::]");
    return host.size && !is_wildcard && !memchr(host.at, '@', host.size);
}

static void clean_url(Value *url, Arena *arena)
{
    Text base = text_before(text_before(value_text(url), "#"), "?");
    url->type = is_link(base) ? VALUE_TEXT : VALUE_NULL;
    if (url->type == VALUE_TEXT)
        url->text = text_of(
            arena_format(arena, "%.*s%s", (int)base.size, base.at, text_ends_with(base, "/") ? "" : "/"));
}

Value *roster_read(Transaction *transaction, Arena *arena)
{
    Value *roster = roster_get(transaction, arena);
    VALUE_EACH (member, value_get(roster, "members"))
        if (value_get(member, "url"))
            clean_url((Value *)value_get(member, "url"), arena);
    return roster;
}

int roster_partitions(const Value *roster)
{
    return (int)value_count(value_get(roster, "partitions"));
}

Whereabouts roster_find(const Value *roster, int partition)
{
    const Value *row = value_first(value_get(roster, "partitions"));
    while (row && value_real(value_get(row, "partition")) != partition)
        row = row->next;
    const Value *offset = value_get(row, "next_offset");
    Whereabouts where = {partition, row ? value_text(value_get(row, "state")) : TEXT("missing"),
                         value_text(value_get(row, "owner")), TEXT("")};
    where.is_ours = where.owner.size && text_equal(where.owner, value_text(value_get(roster, "member")));
    where.is_served = where.owner.size && text_is(where.state, "serving");
    where.next_offset = offset && offset->type == VALUE_INTEGER ? offset->integer : 0;
    VALUE_EACH (member, value_get(roster, "members"))
        if (where.owner.size && text_equal(value_text(value_get(member, "name")), where.owner))
            where.url = value_text(value_get(member, "url"));
    return where;
}

static void add_unless_empty(Value *map, const char *key, Text text)
{
    if (text.size)
        value_add_text(map, key, text);
    else
        value_add_null(map, key);
}

void whereabouts_describe(const Whereabouts *where, Value *map)
{
    value_add_integer(map, "partition", where->partition);
    value_add_text(map, "state", where->state);
    add_unless_empty(map, "owner", where->owner);
    add_unless_empty(map, "url", where->url);
}

const char *whereabouts_sentence(const Whereabouts *where, Arena *arena)
{
    if (!where->owner.size || text_is(where->state, "missing"))
        return arena_format(arena, "partition %d is missing: no member serves it", where->partition);
    return arena_format(arena, "partition %d is %s by %.*s%s%.*s", where->partition,
                        where->is_served ? "served" : "being taken over", TEXT_SHOWN(where->owner),
                        where->url.size ? " at " : "", (int)where->url.size, where->url.at);
}

StoreSizes member_store_sizes(const char *store_path, int partitions)
{
    StoreSizes sizes = {0};
    Arena arena = {0};
    for (int i = -1; i < partitions; i++) {
        const char *folder = i < 0 ? head_path(store_path, &arena) : shard_path(store_path, i, &arena);
        struct stat status;
        uint64_t bytes =
            stat(arena_format(&arena, "%s/data.mdb", folder), &status) == 0 ? (uint64_t)status.st_size : 0;
        sizes.sum += bytes;
        sizes.largest = MAX(sizes.largest, bytes);
    }
    arena_free(&arena);
    return sizes;
}
