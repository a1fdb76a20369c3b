// From the fields that a layout has, its shape; and from that, which other columns are attributes.
#include "layout.h"

#include "rbnsd/event.h"
#include "words.h"

static Sense sense_of(const Layout *layout, Field field)
{
    const Column *column = layout_has(layout, field) ? &layout->columns[layout->column_of[field]] : NULL;
    return column && column->meaning.field == field ? column->meaning.sense : SENSE_NONE;
}

static bool has_balances(const Layout *layout)
{
    return layout_has(layout, FIELD_PAID) || layout_has(layout, FIELD_CASE_RESERVE) ||
           layout_has(layout, FIELD_INCURRED);
}

static bool lacks(Field field, Error *error)
{
    return fail_field(error, field_name(field), "is missing; input.column.%s can name its column",
                      field_name(field));
}

static bool infer_shape(Layout *layout, Error *error)
{
    Sense date = sense_of(layout, FIELD_DATE);
    bool dated = layout_has(layout, FIELD_DATE);
    bool of_claims = dated ? date == SENSE_VALUATION && !layout_has(layout, FIELD_AMOUNT)
                           : layout_has(layout, FIELD_REPORT_DATE) || has_balances(layout);
    if (of_claims && sense_of(layout, FIELD_TYPE) == SENSE_VAGUE && !layout->rules.has_type)
        layout_unbind(layout, FIELD_TYPE);
    bool booked = date == SENSE_BOOKING || date == SENSE_PAYMENT;
    bool payments = layout_has(layout, FIELD_AMOUNT)
                        ? date == SENSE_PAYMENT || sense_of(layout, FIELD_AMOUNT) == SENSE_PAYMENT ||
                              (booked && layout->account_count > 1)
                        : booked && layout_has(layout, FIELD_PAID) &&
                              sense_of(layout, FIELD_PAID) != SENSE_CUMULATIVE &&
                              !layout_has(layout, FIELD_INCURRED);
    bool cumulative = layout_has(layout, FIELD_INCURRED) ||
                      sense_of(layout, FIELD_PAID) == SENSE_CUMULATIVE ||
                      (!booked && layout_has(layout, FIELD_STATUS) && layout_has(layout, FIELD_CASE_RESERVE));
    if (layout_has(layout, FIELD_TYPE))
        layout->shape = SHAPE_EVENTS;
    else if (of_claims)
        layout->shape = dated || layout->rules.snapshots ? SHAPE_LOSS_RUN : SHAPE_REGISTER;
    else if (payments ||
             (layout_has(layout, FIELD_RESERVE_CHANGE) && !layout_has(layout, FIELD_AMOUNT) && !cumulative))
        layout->shape = SHAPE_LEDGER;
    else if (dated && cumulative && !layout_has(layout, FIELD_AMOUNT))
        layout->shape = SHAPE_LOSS_RUN;
    else if (!dated && !layout->rules.has_type)
        return lacks(layout_has(layout, FIELD_LOSS_DATE) && !layout_has(layout, FIELD_AMOUNT)
                         ? FIELD_REPORT_DATE
                         : FIELD_DATE,
                     error);
    else
        return fail_field(error, "type",
                          "is missing; input.column.type can name its column, or input.type can say "
                          "that each row is a payment, a position (cumulative) or a register's");
    return true;
}

static Shape stated_shape(const Layout *layout)
{
    Text type = layout->constants[FIELD_TYPE];
    bool no_transactions = !layout_has(layout, FIELD_DATE) && layout_has(layout, FIELD_REPORT_DATE);
    if (text_is(type, "position"))
        return SHAPE_LOSS_RUN;
    if (text_is(type, "register") || (no_transactions && !layout->constants[FIELD_DATE].size))
        return SHAPE_REGISTER;
    return text_is(type, "payment") ? SHAPE_LEDGER : SHAPE_EVENTS;
}

// A guess that suits another shape is taken back.
static void narrow_to_shape(Layout *layout)
{
    if (layout->shape == SHAPE_LEDGER) {
        layout_unbind(layout, FIELD_INCURRED);
        if (layout_has(layout, FIELD_AMOUNT) || sense_of(layout, FIELD_PAID) == SENSE_CUMULATIVE)
            layout_unbind(layout, FIELD_PAID);
        if (sense_of(layout, FIELD_RECOVERED) == SENSE_CUMULATIVE)
            layout_unbind(layout, FIELD_RECOVERED);
        if (layout_has(layout, FIELD_REPORT_DATE) || layout_has(layout, FIELD_RESERVE_CHANGE))
            layout_unbind(layout, FIELD_CASE_RESERVE); // today's, repeated on each row; or a running total
    }
    if (layout->shape < SHAPE_LOSS_RUN || layout->native)
        return;
    layout_unbind(layout, FIELD_AMOUNT);
    layout_unbind(layout, FIELD_RESERVE_CHANGE);
    layout_unbind(layout, FIELD_TARGET);
    if (sense_of(layout, FIELD_EVENT_ID) != SENSE_NONE)
        layout_unbind(layout, FIELD_EVENT_ID);
    if (layout->shape == SHAPE_REGISTER && sense_of(layout, FIELD_CATEGORY) == SENSE_VAGUE)
        layout_unbind(layout, FIELD_CATEGORY);
}

bool layout_decide_shape(Layout *layout, Error *error)
{
    if (!layout_has(layout, FIELD_CLAIM_ID) && !layout->constants[FIELD_CLAIM_ID].size)
        return lacks(FIELD_CLAIM_ID, error);
    if (layout->constants[FIELD_TYPE].size && !layout_has(layout, FIELD_TYPE))
        layout->shape = stated_shape(layout);
    else if (!infer_shape(layout, error))
        return false;
    narrow_to_shape(layout);
    if (layout->shape <= SHAPE_LEDGER && !layout_has(layout, FIELD_DATE) &&
        !layout->constants[FIELD_DATE].size)
        return lacks(FIELD_DATE, error);
    return true;
}

bool attribute_is_wanted(const InputSettings *input, Text name)
{
    return (!input->ignore[0] || !list_holds(input->ignore, name, true)) &&
           (!input->attributes[0] || list_holds(input->attributes, name, true));
}

// What a register says of the outcome would be dated at the report, and teach the model the answer.
static bool leaks(const Layout *layout, const Column *column)
{
    if (layout->native || layout->shape == SHAPE_LOSS_RUN ||
        list_holds(layout->rules.input->attributes, column->short_name, false))
        return false;
    if (is_outcome_field(column->short_name))
        return true;
    return (layout->shape == SHAPE_REGISTER || text_is(layout->constants[FIELD_TYPE], "report") ||
            layout_has(layout, FIELD_REPORT_DATE) || layout->shape == SHAPE_LEDGER) &&
           names_outcome(column->short_name);
}

static bool is_unnamed(Text name)
{
    return !name.size || text_starts_with(name, "Unnamed: ") || text_starts_with(name, "__");
}

static void choose_column(Layout *layout, size_t index, const char *map, bool as_written)
{
    Column *column = &layout->columns[index];
    Text name = text_starts_with(column->name, map) ? column->name : column->short_name;
    bool in_map = text_starts_with(name, map);
    if (in_map)
        name = (Text){name.at + strlen(map), name.size - strlen(map)};
    if (column->use || column->outside || is_unnamed(name) || (layout->rules.has_attributes && !in_map))
        return;
    if (!attribute_is_wanted(layout->rules.input, name))
        column->use = USE_IGNORED;
    else if (!in_map && leaks(layout, column))
        column->use = USE_OUTCOME;
    else
        column->use = USE_ATTRIBUTE;
    if (column->use == USE_ATTRIBUTE)
        LIST_ADD(&layout->attributes,
                 (AttributeSource){as_written ? name : attribute_name_of(name, &layout->arena), index});
}

static bool has_attribute(const Layout *layout, Text name)
{
    for (size_t i = 0; i < layout->attributes.count; i++)
        if (text_equal(layout->attributes.at[i].name, name))
            return true;
    return false;
}

static void add_from_settings(Layout *layout, SettingFamily family, bool constants)
{
    for (size_t i = 0; i < family.count; i++) {
        if (strncmp(family.at[i].name, "attributes.", strlen("attributes.")) != 0)
            continue;
        const char *name = family.at[i].name + strlen("attributes.");
        AttributeSource source = {{name, strlen(name)}, NO_COLUMN, text_of(family.at[i].value)};
        source.column = constants ? NO_COLUMN : layout_find(layout, source.constant);
        if (source.column != NO_COLUMN)
            layout->columns[source.column].use = USE_ATTRIBUTE;
        if (constants ? !has_attribute(layout, source.name) : source.column != NO_COLUMN)
            LIST_ADD(&layout->attributes, source);
    }
}

bool layout_choose_attributes(Layout *layout, Error *error)
{
    const InputSettings *input = layout->rules.input;
    for (size_t i = 0; i < layout->bindings.count; i++)
        layout->columns[layout->bindings.at[i].column].use = USE_FIELD;
    add_from_settings(layout, input->columns, false);
    const SettingEntry *map = family_find(input->columns, "attributes");
    const char *prefix = arena_format(&layout->arena, "%s.", map ? map->value : "attributes");
    prefix += strncmp(prefix, "after.", strlen("after.")) == 0 ? strlen("after.") : 0;
    for (size_t i = 0; i < layout->column_count; i++)
        choose_column(layout, i, prefix, layout->native || layout->rules.document);
    add_from_settings(layout, input->constants, true);
    SORT(layout->attributes.at, layout->attributes.count, text_order);
    for (size_t i = 1; i < layout->attributes.count; i++)
        if (text_equal(layout->attributes.at[i].name, layout->attributes.at[i - 1].name))
            return fail_field(error, "attributes",
                              "\"%.*s\" is there twice: rename one, or put it in input.ignore",
                              TEXT_SHOWN(layout->attributes.at[i].name));
    return true;
}
