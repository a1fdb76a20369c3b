#include "document.h"

#include "rbnsd/codec.h"

enum { LONGEST_PATH = 1024, MOST_KEYS = 1024, CACHED_LAYOUTS = 128, WAYS = 4 };

static Cell cell_of_value(DocumentReader *reader, const Value *value, Arena *arena)
{
    switch (value->type) {
    case VALUE_NULL:
    case VALUE_MAP: // an empty one
        return (Cell){TEXT("")};
    case VALUE_TEXT:
        return (Cell){value->text};
    case VALUE_BYTES:
        if (text_is_utf8(value->text))
            return (Cell){value->text};
        __attribute__((fallthrough));
    case VALUE_LIST:
        reader->scratch.size = 0;
        json_encode(value, &reader->scratch);
        return (Cell){text_copy(arena, buffer_text(&reader->scratch)), .odd = true};
    default:
        return (Cell){value_spelling(value, arena), value->type != VALUE_BOOL, value->type == VALUE_BOOL};
    }
}

static bool add_value(DocumentReader *reader, Text parent, const Value *value, Arena *arena, Error *error)
{
    Text path = value->key;
    if (parent.size + path.size > LONGEST_PATH)
        return fail_input(error, "a key is over %d bytes", LONGEST_PATH);
    if (parent.size) {
        char *joined = ARENA_NEW(arena, char, parent.size + 1 + path.size);
        memcpy(joined, parent.at, parent.size);
        joined[parent.size] = '.';
        memcpy(joined + parent.size + 1, path.at, path.size);
        path = (Text){joined, parent.size + 1 + path.size};
    }
    if (value->type == VALUE_MAP && value->first) {
        VALUE_EACH (item, value)
            if (!add_value(reader, path, item, arena, error))
                return false;
        return true;
    }
    if (reader->names.count == MOST_KEYS)
        return fail_field(error, "attributes", "there are over %d keys, and a claim may have %d attributes",
                          MOST_KEYS, CLAIM_MAX_ATTRIBUTES);
    LIST_ADD(&reader->names, path);
    LIST_ADD(&reader->cells, cell_of_value(reader, value, arena));
    return true;
}

static bool take_attributes(DocumentReader *reader, const Value *map, Arena *arena, Record *record,
                            Error *error)
{
    if (map->type != VALUE_MAP && map->type != VALUE_NULL)
        return fail_field(error, "attributes", "is not a map");
    size_t start = reader->names.count;
    VALUE_EACH (item, map)
        if (!add_value(reader, (Text){0}, item, arena, error))
            return false;
    record->attributes = ARENA_NEW(arena, Attribute, reader->names.count - start);
    for (size_t i = start; i < reader->names.count; i++)
        if (attribute_is_wanted(reader->input, reader->names.at[i]))
            record->attributes[record->attribute_count++] =
                (Attribute){reader->names.at[i], reader->cells.at[i].text};
    reader->names.count = reader->cells.count = start;
    SORT(record->attributes, record->attribute_count, text_order);
    for (size_t i = 1; i < record->attribute_count; i++)
        if (text_equal(record->attributes[i].name, record->attributes[i - 1].name))
            return fail_field(error, "attributes", "\"%.*s\" is there twice",
                              TEXT_SHOWN(record->attributes[i].name));
    return true;
}

// Streams have few sets of keys, so each is mapped once.
static const CachedLayout *find_layout(DocumentReader *reader, LayoutRules rules)
{

    Buffer *keys = &reader->scratch;
    keys->size = 0;
    for (size_t i = 0; i < reader->names.count; i++) {
        Text name = reader->names.at[i];
        char *at = buffer_extend(keys, name.size + 1);
        at[0] = (char)0xff; // no text holds it
        memcpy(at + 1, name.at, name.size);
    }
    const bool traits[] = {rules.has_type, rules.has_attributes, rules.snapshots,
                           rules.input == reader->plain};
    buffer_add(keys, (Text){(const char *)traits, sizeof traits});
    uint64_t key = text_hash(buffer_text(keys), rules.inside);
    if (!reader->cache)
        reader->cache = NEW(CachedLayout, CACHED_LAYOUTS + WAYS);
    CachedLayout *cached = &reader->cache[key % CACHED_LAYOUTS];
    for (int way = 1; way < WAYS && cached->built && cached->key != key; way++)
        cached++;
    if (cached->built && cached->key == key)
        return cached;
    layout_free(&cached->layout);
    Error error;
    *cached = (CachedLayout){key, true};
    if (!layout_build(&cached->layout, reader->names.at, reader->names.count, rules, &error))
        cached->error = arena_copy(&cached->layout.arena, &error, sizeof error);
    return cached;
}

static bool is_own_format(const Layout *layout)
{
    for (size_t i = 0; i < layout->column_count; i++) {
        Field field = layout->columns[i].meaning.field;
        if (field == FIELDS || field == FIELD_CURRENCY ||
            !text_is(layout->columns[i].name, field_name(field)))
            return false;
    }
    return layout->native;
}

static void decode_decimals(DocumentReader *reader, const Layout *layout, Arena *arena)
{
    for (size_t i = 0; i < layout->bindings.count; i++) {
        Cell *cell = &reader->cells.at[layout->bindings.at[i].column];
        Text digits = field_is_money(layout->bindings.at[i].field) && !cell->typed
                          ? binary_decimal(cell->text, true, layout->rules.input->decimal_scale, arena)
                          : (Text){0};
        if (digits.size)
            *cell = (Cell){digits, .typed = true};
    }
}

bool document_record(DocumentReader *reader, const Change *change, const Value *row, Arena *arena,
                     Record *record, Error *error)
{
    LayoutRules rules = {reader->input, .document = true, .snapshots = change->operation || reader->plain};
    *record = (Record){.from_feed = change->operation, .stamp = {DAY_NONE}};
    reader->names.count = reader->cells.count = 0;
    VALUE_EACH (item, row) {
        EventType type = 0;
        bool attributes = text_equal(item->key, TEXT("attributes"));
        if (attributes && rules.has_attributes)
            return fail_field(error, "attributes", "is there twice");
        rules.has_attributes |= attributes;
        rules.has_type |= text_equal(item->key, TEXT("type")) && event_type_parse(value_text(item), &type);
        if (attributes ? !take_attributes(reader, item, arena, record, error)
                       : !add_value(reader, (Text){0}, item, arena, error))
            return false;
    }
    rules.inside = reader->names.count;
    VALUE_EACH (item, reader->input->columns.count ? change->envelope : NULL)
        if (!text_lists("before,after", item->key) && !add_value(reader, (Text){0}, item, arena, error))
            return false;

    const CachedLayout *cached = NULL;
    if (reader->plain && rules.has_type && !change->operation) {
        LayoutRules plain = rules;
        plain.input = reader->plain;
        cached = find_layout(reader, plain);
    }
    if (!cached || !is_own_format(&cached->layout))
        cached = find_layout(reader, rules);
    if (cached->error) {
        *error = *cached->error;
        return false;
    }
    if (cached->layout.rules.input->decimal_scale)
        decode_decimals(reader, &cached->layout, arena);
    record->layout = &cached->layout;
    record->cells = reader->cells.at;
    return true;
}

void document_reader_free(DocumentReader *reader)
{
    for (size_t i = 0; reader->cache && i < CACHED_LAYOUTS + WAYS; i++)
        layout_free(&reader->cache[i].layout);
    free(reader->cache);
    free(reader->names.at);
    free(reader->cells.at);
    buffer_free(&reader->scratch);
}
