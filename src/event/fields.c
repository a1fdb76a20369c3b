#include "fields.h"

#include "number_format.h"
#include "words.h"

#include <stdio.h>

Cell field_cell(const Fields *fields, Field field)
{
    const Layout *layout = fields->layout;
    return layout_has(layout, field) ? fields->record->cells[layout->column_of[field]]
                                     : (Cell){layout->constants[field]};
}

// Messages in our own format are held to it, unless a setting allows another.
static bool is_strict(const Fields *fields)
{
    return fields->interpreter->of_messages && fields->layout->native && !fields->record->from_feed;
}

static bool is_blank(const Fields *fields, Text text)
{
    return !text.size || (!is_strict(fields) && is_blank_mark(text));
}

static bool blame(const Fields *fields, Field field)
{
    return fail_field(fields->error, field_name(field), "%s", fields->error->message);
}

Text field_text(const Fields *fields, Field field)
{
    Text text = field_cell(fields, field).text;
    return is_blank(fields, text) ? (Text){0} : text;
}

// With a slash between the parts, and a backslash before any that they hold.
static Text join_id(const Fields *fields, Field field, Text first)
{
    const Layout *layout = fields->layout;
    Buffer *joined = &fields->interpreter->scratch;
    size_t parts = 0;
    for (size_t i = 0; i < layout->bindings.count; i++)
        parts += layout->bindings.at[i].field == field;
    if (parts < 2)
        return first;
    joined->size = 0;
    for (size_t i = 0; i < layout->bindings.count; i++) {
        Text part = fields->record->cells[layout->bindings.at[i].column].text;
        if (layout->bindings.at[i].field != field)
            continue;
        for (size_t at = 0; at < part.size; at++) {
            if (part.at[at] == '/' || part.at[at] == '\\')
                buffer_add_byte(joined, '\\');
            buffer_add_byte(joined, part.at[at]);
        }
        buffer_add_byte(joined, '/');
    }
    return joined->size == parts ? (Text){0} : text_copy(fields->arena, (Text){joined->at, joined->size - 1});
}

static bool has_lost_digits(Text id)
{
    return id.size > 5 && (id.at[1] == '.' || id.at[1] == ',') && is_digit(id.at[0]) &&
           id.at[id.size - 3] == '+' && (id.at[id.size - 4] | 0x20) == 'e';
}

bool field_id(const Fields *fields, Field field, Text *id)
{
    Cell cell = field_cell(fields, field);
    int64_t whole = 0;
    *id = fields->layout->rules.input->columns.count ? join_id(fields, field, cell.text) : cell.text;
    if (!id->size)
        return true;
    if (!fields->layout->rules.document && is_blank_mark(*id))
        id->size = 0;
    if ((cell.typed || (fields->interpreter->point_zero_ids && field == FIELD_CLAIM_ID)) &&
        text_ends_with(*id, ".0"))
        id->size -= 2;
    else if (cell.odd ||
             (cell.typed && fields->layout->rules.document && !text_to_integer(cell.text, &whole) &&
              (!number_is_plain(cell.text) || memchr(cell.text.at, '.', cell.text.size))))
        return fail_field(fields->error, field_name(field), "is neither a string nor an integer");
    if (id->size > EVENT_MAX_ID_BYTES)
        return fail_field(fields->error, field_name(field), "is over %d bytes", EVENT_MAX_ID_BYTES);
    if (memchr(id->at, 0, id->size))
        return fail_field(fields->error, field_name(field), "holds a zero byte");
    return !has_lost_digits(*id) || is_strict(fields) ||
           fail_field(fields->error, field_name(field),
                      "a spreadsheet has rounded this id to %.*s: export the column as text",
                      TEXT_SHOWN(*id));
}

bool field_sequence(const Fields *fields, Event *event)
{
    Text text = field_text(fields, FIELD_SEQUENCE);
    text.size -= text_ends_with(text, ".0") ? 2 : 0;
    return !text.size || text_to_integer(text, &event->sequence) ||
           fail_field(fields->error, "sequence", "\"%.*s\" is not an integer", TEXT_SHOWN(text));
}

bool field_moment(const Fields *fields, Field field, bool required, Moment *moment)
{
    Interpreter *interpreter = fields->interpreter;
    Text text = field_text(fields, field);
    *moment = (Moment){DAY_NONE};
    if (!text.size)
        return !required || fail_field(fields->error, field_name(field), "is missing");
    DateFormat format = interpreter->dates[field];
    bool strict = is_strict(fields) && !format.order && !format.serial;
    DateReading reading = DATE_READ;
    if (!(strict || date_is_iso(text)) || !day_parse(text, &moment->day, &moment->time_us, fields->error)) {
        format.serial = fields->record->from_feed && !fields->layout->rules.input->date_serial
                            ? SERIAL_UNIX
                            : format.serial;
        reading = date_read(text, format, moment);
        if (strict && (required || reading != DATE_PLACEHOLDER))
            return blame(fields, field);
    } else if (day_is_placeholder(moment->day) && !(required && fields->layout->native)) {
        reading = DATE_PLACEHOLDER;
    }
    if (reading == DATE_PLACEHOLDER && !required) {
        interpreter->oddities.placeholders[field]++;
        *moment = (Moment){DAY_NONE};
        return true;
    }
    interpreter->halts |= reading == DATE_UNSURE_ORDER;
    return reading == DATE_READ || date_refuse(reading, text, format, fields->error) || blame(fields, field);
}

static bool check_currency(const Fields *fields, Text currency)
{
    Interpreter *interpreter = fields->interpreter;
    const char *configured = fields->layout->rules.input->currency;
    if (!currency.size)
        return true;
    if (configured[0])
        return currencies_agree(currency, text_of(configured)) ||
               fail_field(fields->error, "currency", "%.*s is not %s, the currency of input.currency",
                          TEXT_SHOWN(currency), configured);
    if (interpreter->of_messages)
        return fail_field(fields->error, "currency",
                          "the message is in %.*s, and input.currency does not say which currency is kept",
                          TEXT_SHOWN(currency));
    currency = text_cut(currency, sizeof interpreter->currency - 1);
    if (interpreter->currency[0] && !currencies_agree(currency, text_of(interpreter->currency)))
        return fail_halting(
            fields, FIELD_CURRENCY,
            "%.*s follows %s, and currencies are never summed: set input.currency to the one to keep",
            TEXT_SHOWN(currency), interpreter->currency);
    if (!interpreter->currency[0] || (interpreter->currency[0] == '$' && currency.at[0] != '$'))
        (void)snprintf(interpreter->currency, sizeof interpreter->currency, "%.*s", TEXT_SHOWN(currency));
    return true;
}

static bool read_amount(const Fields *fields, Field field, Cell cell, Money *amount)
{
    DecimalMark mark = fields->interpreter->marks[field];
    bool strict = is_strict(fields);
    bool takes_plain = strict || mark == DECIMAL_POINT || (!mark && fields->layout->rules.document);
    if (cell.typed || (strict && !mark) || (takes_plain && number_is_plain(cell.text)))
        return money_parse(cell.text, amount, fields->error) || blame(fields, field);
    Number number;
    NumberReading reading = number_read(cell.text, mark, &number);
    fields->interpreter->halts |= reading == NUMBER_UNSURE;
    if (reading == NUMBER_INVALID && fields->record->from_feed)
        return fail_field(fields->error, field_name(field),
                          "is not a number; if it is Debezium's Base64, send the schema, set its "
                          "decimal.handling.mode to string, or set input.decimal_scale");
    if (reading != NUMBER_READ || number.percent)
        return number_refuse(reading ? reading : NUMBER_INVALID, cell.text, mark, fields->error) ||
               blame(fields, field);
    return (money_parse(number_text(&number), amount, fields->error) || blame(fields, field)) &&
           check_currency(fields, number.currency);
}

static bool add_money(const Fields *fields, Binding binding, Cell cell, RowMoney *money)
{
    const Money limit = (Money)10000000000000 * MONEY_UNIT;
    Money amount = 0;
    unsigned bit = field_bit(binding.field);
    if (is_formula_error(cell.text))
        return fail_field(fields->error, field_name(binding.field),
                          "a formula gave %.*s instead of an amount", TEXT_SHOWN(cell.text));
    if (is_blank(fields, cell.text)) {
        fields->interpreter->oddities.blank_paid +=
            binding.field == FIELD_PAID && !binding.account && !is_dash(cell.text) &&
            fields->layout->shape >= SHAPE_LOSS_RUN && layout_has(fields->layout, FIELD_PAID);
        money->dashes[binding.account] |= cell.text.size && is_dash(cell.text) ? bit : 0;
        return true;
    }
    if (!read_amount(fields, binding.field, cell, &amount))
        return false;
    Money *sum = &money->amounts[binding.account][binding.field - FIELD_AMOUNT];
    *sum += binding.subtracts ? -amount : amount;
    money->present[binding.account] |= bit;
    money->anywhere |= bit;
    return (*sum<limit && * sum> - limit) ||
           fail_field(fields->error, field_name(binding.field), "is too large: amounts are below 10^13");
}

bool fields_money(const Fields *fields, RowMoney *money)
{
    const Layout *layout = fields->layout;
    memset(money->amounts, 0, layout->account_count * sizeof money->amounts[0]);
    memset(money->present, 0, sizeof money->present);
    memset(money->dashes, 0, sizeof money->dashes);
    money->anywhere = 0;
    for (size_t i = 0; i < layout->bindings.count; i++) {
        Binding binding = layout->bindings.at[i];
        if (field_is_money(binding.field) &&
            !add_money(fields, binding, fields->record->cells[binding.column], money))
            return false;
    }
    for (Field field = FIELD_AMOUNT; layout->rules.input->constants.count && field < FIELDS; field++)
        if (!layout_has(layout, field) &&
            !add_money(fields, (Binding){.field = field}, (Cell){layout->constants[field], true}, money))
            return false;
    return check_currency(fields, field_text(fields, FIELD_CURRENCY));
}

// NA may be a region, so a mark is blank only among numbers, or where the file's dates and amounts use it
// too.
static Text attribute_value(const Fields *fields, const Column *column, Cell cell)
{
    Number number;
    if (!cell.text.size || cell.typed || fields->layout->rules.document)
        return cell.text;
    unsigned mark = blank_mark_bit(cell.text);
    if ((mark && (column->numeric || mark & fields->interpreter->blank_marks)) || is_formula_error(cell.text))
        return (Text){0};
    Text text = cell.text;
    if (column->mark && number_read(cell.text, column->mark, &number) == NUMBER_READ)
        text = text_copy(fields->arena, number_text(&number));
    // A data frame writes 23 as 23.0 as soon as its column has a gap.
    text.size -=
        column->numeric && !fields->layout->native && text_ends_with(text, ".0") && text.size > 2 ? 2 : 0;
    return text;
}

bool fields_attributes(const Fields *fields, Event *event)
{
    const Layout *layout = fields->layout;
    const Record *record = fields->record;
    event->attributes = record->attributes;
    event->attribute_count = record->attribute_count;
    if (layout->attributes.count) {
        event->attributes =
            ARENA_NEW(fields->arena, Attribute, layout->attributes.count + record->attribute_count);
        for (size_t i = 0; i < record->attribute_count; i++)
            event->attributes[i] = record->attributes[i];
    }
    bool blank_clears = layout->rules.document && event->type != EVENT_REPORT;
    for (size_t i = 0; i < layout->attributes.count; i++) {
        AttributeSource source = layout->attributes.at[i];
        const Column *column = source.column == NO_COLUMN ? NULL : &layout->columns[source.column];
        Attribute attribute = {source.name,
                               column ? attribute_value(fields, column, record->cells[source.column])
                                      : source.constant};
        if ((!attribute.value.size && !blank_clears) || (column && column->use != USE_ATTRIBUTE) ||
            (record->attribute_count &&
             bsearch(&attribute, record->attributes, record->attribute_count, sizeof attribute, text_order)))
            continue;
        if (layout->rules.document) // whose layout may be gone before the event is
            attribute.name = text_copy(fields->arena, attribute.name);
        event->attributes[event->attribute_count++] = attribute;
    }
    if (record->attribute_count && layout->attributes.count)
        SORT(event->attributes, event->attribute_count, text_order);
    return event->attribute_count <= CLAIM_MAX_ATTRIBUTES ||
           fail_field(fields->error, "attributes", "there are over %d; input.ignore can leave some out",
                      CLAIM_MAX_ATTRIBUTES);
}
