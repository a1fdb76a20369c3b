#include "layout.h"

#include "words.h"

// A change feed's row is read without its envelope, so a path may name it either way.
static Text without_envelope(Text path)
{
    static const char *const starts[] = {"payload.", "after.", "before."};
    for (size_t i = 0; i < COUNT_OF(starts); i++)
        if (text_starts_with(path, starts[i]))
            path = (Text){path.at + strlen(starts[i]), path.size - strlen(starts[i])};
    return path;
}

size_t layout_find(const Layout *layout, Text name)
{
    for (int loosely = 0; loosely < 3; loosely++) {
        name = loosely == 1 ? without_envelope(name) : name;
        for (size_t i = 0; i < layout->column_count; i++)
            if (loosely == 2 ? same_name(layout->columns[i].name, name)
                             : text_equal(layout->columns[i].name, name))
                return i;
    }
    return NO_COLUMN;
}

static bool bind(Layout *layout, Binding binding, Text category, Error *error)
{
    while (binding.account < layout->account_count &&
           !text_equal(layout->accounts[binding.account], category))
        binding.account++;
    if (binding.account == MOST_ACCOUNTS)
        return fail_field(error, field_name(binding.field), "has columns for over %d categories",
                          MOST_ACCOUNTS - 1);
    layout->accounts[binding.account] = category;
    layout->account_count = MAX(layout->account_count, binding.account + 1);
    if (!layout_has(layout, binding.field))
        layout->column_of[binding.field] = binding.column;
    LIST_ADD(&layout->bindings, binding);
    return true;
}

void layout_unbind(Layout *layout, Field field)
{
    size_t kept = 0;
    for (size_t i = 0; i < layout->bindings.count; i++) {
        Binding binding = layout->bindings.at[i];
        if (binding.field != field || binding.mapped)
            layout->bindings.at[kept++] = binding;
        else
            layout->column_of[field] = NO_COLUMN;
    }
    layout->bindings.count = kept;
}

// Takes the next column's name off "A + B - C". A name may itself hold such signs, so the longest is tried
// first.
static size_t take_term(const Layout *layout, Text *sum, bool *next_subtracts)
{
    for (size_t size = sum->size; size > 0; size--) {
        bool subtracts = size + 2 < sum->size && memcmp(sum->at + size - 1, " - ", 3) == 0;
        if (size < sum->size && sum->at[size] != '+' && !subtracts)
            continue;
        size_t column = layout_find(layout, text_trim((Text){sum->at, size}));
        if (column != NO_COLUMN) {
            size += size < sum->size;
            *sum = (Text){sum->at + size, sum->size - size};
            *next_subtracts = subtracts;
            return column;
        }
    }
    return NO_COLUMN;
}

// A setting whose columns are absent is passed over, as it may be meant for another file or message.
static bool bind_mapped(Layout *layout, SettingEntry entry, bool settled[FIELDS], Error *error)
{
    Text category = text_of(entry.name);
    Text name = {0};
    (void)text_split(&category, '.', &name);
    Binding binding = {.field = field_named(name), .mapped = true};
    if (binding.field == FIELDS)
        return true;
    size_t found = 0;
    bool next_subtracts = false;
    for (Text sum = text_of(entry.value); sum.size; binding.subtracts = next_subtracts, found++) {
        binding.column = take_term(layout, &sum, &next_subtracts);
        if (binding.column == NO_COLUMN)
            return !found ||
                   fail_field(error, field_name(binding.field), "\"%.*s\" of input.column.%s is not there",
                              TEXT_SHOWN(text_trim(sum)), entry.name);
        if (!bind(layout, binding, category, error))
            return false;
        layout->columns[binding.column].use = USE_FIELD;
    }
    settled[binding.field] = true;
    return true;
}

static bool has_exactly(const Layout *layout, const char *name)
{
    for (size_t i = 0; i < layout->rules.inside; i++)
        if (text_is(layout->columns[i].name, name))
            return true;
    return false;
}

static bool is_candidate(const Layout *layout, const Column *column, Field field)
{
    if (column->use || column->outside || column->meaning.field != field)
        return false;
    if (!layout->native || text_is(column->name, field_name(field)))
        return true;
    // Every other column of our own format is an attribute, unless a field that it needs would be lost.
    if (has_exactly(layout, field_name(field)))
        return false;
    return same_name(column->name, text_of(field_name(field))) ||
           (column->meaning.sense != SENSE_VAGUE &&
            (field == FIELD_AMOUNT || field == FIELD_LOSS_DATE || field == FIELD_CURRENCY));
}

static int rank_of(const Layout *layout, const Column *column)
{
    enum { FAR = 1000 };
    bool snapshot = column->meaning.sense == SENSE_VALUATION && !layout_has(layout, FIELD_AMOUNT);
    return (snapshot ? column->meaning.rank - FAR : column->meaning.rank) +
           (column->short_name.size < column->name.size ? FAR : 0);
}

static bool find_best(const Layout *layout, Field field, Text category, size_t *best, Error *error)
{
    size_t rival = NO_COLUMN;
    *best = NO_COLUMN;
    for (size_t i = 0; i < layout->column_count; i++) {
        const Column *column = &layout->columns[i];
        if (!is_candidate(layout, column, field) || !text_equal(column->meaning.category, category))
            continue;
        int order = *best == NO_COLUMN
                        ? -1
                        : COMPARE(rank_of(layout, column), rank_of(layout, &layout->columns[*best]));
        rival = order == 0 ? i : order < 0 ? NO_COLUMN : rival;
        *best = order < 0 ? i : *best;
    }
    return rival == NO_COLUMN ||
           fail_field(error, field_name(field), "may be \"%.*s\" or \"%.*s\": set input.column.%s",
                      TEXT_SHOWN(layout->columns[*best].name), TEXT_SHOWN(layout->columns[rival].name),
                      field_name(field));
}

// A total is taken rather than its parts, since some part may have a name that is not known.
static bool bind_recognised(Layout *layout, Field field, Error *error)
{
    size_t total = NO_COLUMN;
    size_t parts[MOST_ACCOUNTS];
    size_t part_count = 0;
    if (!find_best(layout, field, (Text){0}, &total, error))
        return false;
    for (size_t i = 0; i < layout->column_count && part_count < MOST_ACCOUNTS; i++) {
        Text category = layout->columns[i].meaning.category;
        size_t best = NO_COLUMN;
        if (category.size && is_candidate(layout, &layout->columns[i], field) &&
            !find_best(layout, field, category, &best, error))
            return false;
        if (best == i)
            parts[part_count++] = i;
    }
    if (total != NO_COLUMN && part_count == 1 && !has_word(layout->columns[total].name, " total "))
        return fail_field(error, field_name(field),
                          "\"%.*s\" may or may not include \"%.*s\": set input.column.%s to one, or to A + B",
                          TEXT_SHOWN(layout->columns[total].name), TEXT_SHOWN(layout->columns[parts[0]].name),
                          field_name(field));
    if (total != NO_COLUMN)
        return bind(layout, (Binding){total, field}, (Text){0}, error);
    for (size_t i = 0; i < part_count; i++)
        if (!bind(layout, (Binding){parts[i], field}, layout->columns[parts[i]].meaning.category, error))
            return false;
    return true;
}

static void describe_columns(Layout *layout, const Text *names)
{
    const InputSettings *input = layout->rules.input;
    const SettingEntry *claim = family_find(input->columns, "claim_id");
    const char *dot = claim && layout->rules.document ? strrchr(claim->value, '.') : NULL;
    const char *root = dot ? arena_copy(&layout->arena, claim->value, (size_t)(dot + 1 - claim->value)) : "";
    for (size_t i = 0; i < layout->column_count; i++) {
        Column *column = &layout->columns[i];
        column->name = column->short_name = text_copy(&layout->arena, names[i]);
        if (text_starts_with(column->name, root))
            column->short_name = (Text){column->name.at + strlen(root), column->name.size - strlen(root)};
        column->meaning = column_meaning(column->name);
        if (column->meaning.field == FIELDS && column->short_name.size < column->name.size)
            column->meaning = column_meaning(column->short_name);
        column->outside = i >= layout->rules.inside;
        if (list_holds(input->ignore, column->name, true) ||
            list_holds(input->ignore, column->short_name, true))
            column->use = USE_IGNORED;
    }
}

static bool bind_all(Layout *layout, Error *error)
{
    const InputSettings *input = layout->rules.input;
    bool settled[FIELDS] = {[FIELD_TYPE] = input->type[0]};
    for (size_t i = 0; i < input->columns.count; i++) {
        SettingEntry entry = input->columns.at[i];
        size_t column = text_starts_with(text_of(entry.name), "attributes.")
                            ? layout_find(layout, text_of(entry.value))
                            : NO_COLUMN;
        if (column != NO_COLUMN)
            layout->columns[column].use = USE_FIELD; // so that it is not recognised as one
        if (!(settled[FIELD_TYPE] && strcmp(entry.name, "type") == 0) &&
            !bind_mapped(layout, entry, settled, error))
            return false;
    }
    // Money first: whether there is an amount tells which date is the row's own.
    for (int field = FIELDS - 1; field >= 0; field--) {
        const SettingEntry *constant = family_find(input->constants, field_name(field));
        if (!settled[field] && !bind_recognised(layout, field, error))
            return false;
        layout->constants[field] = text_of(constant ? constant->value : "");
    }
    if (input->type[0])
        layout->constants[FIELD_TYPE] = text_of(input->type);
    return true;
}

bool layout_build(Layout *layout, const Text *names, size_t count, LayoutRules rules, Error *error)
{
    *layout = (Layout){.rules = rules, .column_count = count, .account_count = 1};
    layout->columns = ARENA_NEW(&layout->arena, Column, count);
    for (Field field = 0; field < FIELDS; field++)
        layout->column_of[field] = NO_COLUMN;
    describe_columns(layout, names);
    layout->native =
        has_exactly(layout, "claim_id") && has_exactly(layout, "type") && has_exactly(layout, "date");
    return bind_all(layout, error) && layout_decide_shape(layout, error) &&
           layout_choose_attributes(layout, error);
}

void layout_free(Layout *layout)
{
    free(layout->bindings.at);
    free(layout->attributes.at);
    arena_free(&layout->arena);
    *layout = (Layout){0};
}
