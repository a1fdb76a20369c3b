#include "rbnsd/view.h"

enum { MOST_LINES = 12 };

static const Column history_columns[] = {
    {"date", "date"},
    {"type", "event"},
    {"amount", "amount", STYLE_CENTS},
    {"net_paid", "net paid", STYLE_CENTS},
    {"case", "case reserve", STYLE_CENTS},
    {"status", "status"},
    {"details", "details"},
    {0},
};

static const Column importance_columns[] = {
    {"feature", "feature"},          {"other", "with"},
    {"share", "share", STYLE_SHARE}, {"mean_size", "mean absolute", STYLE_WHOLE},
    {"mean", "mean", STYLE_WHOLE},   {0},
};

static const Column closure_importance_columns[] = {
    {"feature", "feature"},
    {"share", "share", STYLE_SHARE},
    {"mean_size", "mean absolute", STYLE_SHARE},
    {"mean", "mean", STYLE_SIGNED_SHARE},
    {0},
};

static void add_detail(Buffer *details, Text name, Text value)
{
    if (!value.size)
        return;
    buffer_add(details, details->size ? TEXT(", ") : TEXT(""));
    buffer_add(details, name);
    buffer_add(details, name.size ? TEXT(" ") : TEXT(""));
    buffer_add(details, value);
}

static Value *view_history(const Value *history, Arena *arena)
{
    Value *rows = value_new(arena, VALUE_LIST);
    Buffer details = {0};
    VALUE_EACH (event, history) {
        Value *row = view_copy(rows, event);
        value_add_money(row, "net_paid",
                        value_money(value_get(event, "paid")) - value_money(value_get(event, "recovered")));
        value_add_money(row, "case", value_money(value_get(event, "case_reserve")));
        details.size = 0;
        add_detail(&details, TEXT(""), value_text(value_get(event, "category")));
        add_detail(&details, TEXT("of event"), value_text(value_get(event, "target")));
        add_detail(&details, TEXT("voided on"), value_text(value_get(event, "voided_on")));
        VALUE_EACH (attribute, value_get(event, "attributes"))
            add_detail(&details, attribute->key,
                       attribute->type == VALUE_NULL ? TEXT("cleared") : value_text(attribute));
        value_add_text(row, "details", text_copy(arena, buffer_text(&details)));
    }
    buffer_free(&details);
    return view_table(rows, history_columns, arena);
}

static void add_line(Value *rows, Text feature, Text value, Text amount)
{
    Value *row = value_add_map(rows, NULL);
    value_add_text(row, "feature", feature);
    value_add_text(row, "value", value);
    value_append(row, TEXT("contribution"), VALUE_DECIMAL)->text = amount;
}

// From the base, by each contribution, to the prediction.
static void add_walk(Value *view, const char *title, const Value *explained, const char *key)
{
    Arena *arena = view->arena;
    const Value *explanation = value_get(value_get(explained, "explanations"), key);
    if (!value_first(value_get(explanation, "contributions")))
        return;
    bool money = strcmp(key, "reserve") == 0;
    Style level = money ? STYLE_CENTS : STYLE_SHARE;
    Value *rows = value_add_list(view, title);
    add_line(rows, TEXT("(base)"), TEXT(""), view_cell(value_get(explanation, "base"), level, arena));
    Style step = money ? STYLE_SIGNED_CENTS : STYLE_SIGNED_SHARE;
    const Value *item = value_first(value_get(explanation, "contributions"));
    for (size_t line = 1; item && (line < MOST_LINES || !item->next); line++, item = item->next)
        add_line(rows, value_text(value_get(item, "feature")),
                 view_cell(value_get(item, "value"), STYLE_TEXT, arena),
                 view_cell(value_get(item, "amount"), step, arena));
    Value rest = {.type = VALUE_REAL};
    size_t others = 0;
    for (; item; item = item->next, others++)
        rest.real += value_real(value_get(item, "amount"));
    if (others)
        add_line(rows, text_of(arena_format(arena, "(%zu others)", others)), TEXT(""),
                 view_cell(&rest, step, arena));
    add_line(rows, TEXT("(total)"), TEXT(""), view_cell(value_get(explained, key), level, arena));
}

Value *view_explanation(const Value *explained, Arena *arena)
{
    Value *view = value_new(arena, VALUE_MAP);
    VALUE_EACH (field, explained)
        if ((field->type != VALUE_LIST && field->type != VALUE_MAP) || text_is(field->key, "warnings"))
            (void)view_copy(view, field);
    value_attach(view, "history", view_history(value_get(explained, "history"), arena));
    add_walk(view, "why this reserve", explained, "reserve");
    add_walk(view, "why this chance to be closed in one quarter", explained, "p_closed_1q");
    add_walk(view, "why this chance to be closed in four quarters", explained, "p_closed_4q");
    value_attach(view, "what moves an open claim's reserve",
                 view_table(value_get(explained, "importances"), importance_columns, arena));
    value_attach(view, "strongest interactions",
                 view_table(value_get(explained, "interactions"), importance_columns, arena));
    value_attach(view, "what moves its chance to be closed in four quarters",
                 view_table(value_get(explained, "closure_importances"), closure_importance_columns, arena));
    return view;
}

static void add_fields(Value *rows, Text subject, const Value *item, const char *keys)
{
    Value *row = value_add_map(rows, NULL);
    value_add_text(row, "of", subject);
    Text rest = text_of(keys);
    for (Text key; text_split(&rest, ',', &key);) {
        const Value *field = value_at_path(item, key);
        (void)(field ? view_copy(row, field) : value_append(row, key, VALUE_NULL));
    }
}

Value *view_explanation_rows(const Value *explained, Arena *arena)
{
    Value *rows = value_new(arena, VALUE_LIST);
    VALUE_EACH (explanation, value_get(explained, "explanations")) {
        if (explanation->type == VALUE_NULL)
            continue;
        Value *base = value_new(arena, VALUE_MAP);
        value_add_string(base, "feature", "(base)");
        view_copy(base, value_get(explanation, "base"))->key = TEXT("amount");
        add_fields(rows, explanation->key, base, "feature,value,amount");
        VALUE_EACH (item, value_get(explanation, "contributions"))
            add_fields(rows, explanation->key, item, "feature,value,amount");
    }
    VALUE_EACH (list, explained)
        if (text_lists("importances,interactions,closure_importances", list->key))
            VALUE_EACH (item, list)
                add_fields(rows, list->key, item, "feature,other,share,mean_size,mean");
    return rows;
}
