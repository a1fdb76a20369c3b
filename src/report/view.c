#include "rbnsd/view.h"

#include <math.h>

static const char *spell_number(double number, Money money, Style style, Arena *arena)
{
    switch (style) {
    case STYLE_COUNT:
    case STYLE_WHOLE:
        return arena_format(arena, "%s", money_whole(money).at);
    case STYLE_CENTS:
        return arena_format(arena, "%s", money_grouped(money).at);
    case STYLE_SIGNED_CENTS:
        return arena_format(arena, "%s%s", money > 0 ? "+" : "", money_grouped(money).at);
    case STYLE_PERCENT:
        return arena_format(arena, "%.1f%%", number);
    case STYLE_SIGNED_PERCENT:
        return arena_format(arena, "%+.1f%%", number);
    case STYLE_SHARE:
        return arena_format(arena, "%.1f%%", 100 * number);
    case STYLE_SIGNED_SHARE:
        return arena_format(arena, "%+.2f%%", 100 * number);
    default:
        return arena_format(arena, "%.3f", number);
    }
}

Text view_cell(const Value *value, Style style, Arena *arena)
{
    if (!value || value->type == VALUE_NULL)
        return TEXT("-");
    if (value->type == VALUE_BOOL)
        return value->boolean ? TEXT("yes") : TEXT("no");
    double number = value_real(value);
    if (style == STYLE_TEXT || !(fabs(number) < 1e29))
        return value_spelling(value, arena);
    Money money = value->type == VALUE_MONEY ? value->money : money_round(number);
    return text_of(spell_number(number, money, style, arena));
}

static bool has_values(const Value *rows, const Column *column)
{
    VALUE_EACH (row, rows) {
        const Value *value = value_at_path(row, text_of(column->key));
        if (value && value->type != VALUE_NULL)
            return true;
    }
    return false;
}

Value *view_table(const Value *rows, const Column *columns, Arena *arena)
{
    Value *table = value_new(arena, VALUE_LIST);
    VALUE_EACH (row, rows)
        (void)value_add_map(table, NULL);
    for (const Column *column = columns; column->key; column++) {
        if (!has_values(rows, column))
            continue;
        Value *cells = table->first;
        VALUE_EACH (row, rows) {
            Value *cell = value_append(cells, text_of(column->heading),
                                       column->style == STYLE_TEXT ? VALUE_TEXT : VALUE_DECIMAL);
            cell->text = view_cell(value_at_path(row, text_of(column->key)), column->style, arena);
            cells = cells->next;
        }
    }
    return table;
}

Value *view_copy(Value *parent, const Value *value)
{
    Value *copy = value_copy(value, parent->arena);
    value_attach(parent, NULL, copy);
    copy->key = value->key;
    return copy;
}
