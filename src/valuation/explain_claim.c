#include "rbnsd/explain.h"

#include <math.h>

enum { CHANCE_DECIMALS = 1000000 };

static void add_copy(Value *map, const char *key, Text text)
{
    if (text.size)
        value_add_text(map, key, text_copy(map->arena, text));
    else
        value_add_null(map, key);
}

static void add_attributes(Value *parent, const Attribute *attributes, size_t count)
{
    Value *map = value_add_map(parent, "attributes");
    for (size_t i = 0; i < count; i++) {
        Text value = attributes[i].value;
        Text name = text_copy(map->arena, attributes[i].name);
        value_append(map, name, value.size ? VALUE_TEXT : VALUE_NULL)->text = text_copy(map->arena, value);
    }
}

static void add_standing(Value *map, const Position *position)
{
    add_copy(map, "status", text_of(!position->known ? NULL : position->closed ? "closed" : "open"));
    value_add_money(map, "paid", position->paid);
    value_add_money(map, "recovered", position->recovered);
    value_add_money(map, "case_reserve", position->case_reserve);
}

Value *explain_history(Claim *claim, Day as_of, Arena *arena)
{
    Value *history = value_new(arena, VALUE_LIST);
    for (size_t i = 0; i < claim->events.count && claim->events.at[i].day <= as_of; i++) {
        const Event *event = &claim->events.at[i];
        Value *row = value_add_map(history, NULL);
        value_add_day(row, "date", event->day);
        add_copy(row, "event_id", event->event_id);
        value_add_string(row, "type", event_type_name(event->type));
        if (event->has & HAS_AMOUNT)
            value_add_money(row, "amount", event->amount);
        else
            value_add_null(row, "amount");
        add_copy(row, "category", event->category);
        add_copy(row, "target", event->target);
        bool voided = claim->voided_on && claim->voided_on[i] <= as_of;
        value_add_day(row, "voided_on", voided ? claim->voided_on[i] : DAY_NONE);
        add_standing(row, claim_at(claim, event->day));
        add_attributes(row, event->attributes, event->attribute_count);
    }
    return history;
}

static int by_size(const void *a, const void *b)
{
    const Contribution *left = a;
    const Contribution *right = b;
    int order = COMPARE(fabs(right->amount), fabs(left->amount));
    return order ? order : text_compare(left->feature, right->feature);
}

static void add_steps(Value *map, const char *key, double steps, bool money)
{
    if (money)
        value_add_money(map, key, (Money)steps * MONEY_CENT);
    else
        value_add_real(map, key, steps / CHANCE_DECIMALS);
}

// Rounds to cents, or a chance to millionths. The base takes up what rounding left, and no more than that.
static void add_explanation(Value *parent, const char *key, Explanation explanation, double prediction,
                            bool money)
{
    double scale = money ? 100 : CHANCE_DECIMALS;
    double rest = round(prediction * scale);
    for (size_t i = 0; i < explanation.count; i++)
        rest -= round(explanation.at[i].amount * scale);
    double base = round(explanation.base * scale);
    double slack = (double)explanation.count + (money ? 1 + 1e-6 * fabs(prediction) * scale : 1e-4 * scale);

    Value *map = value_add_map(parent, key);
    add_steps(map, "base", fabs(rest - base) <= slack ? rest : base, money);
    Value *contributions = value_add_list(map, "contributions");
    SORT(explanation.at, explanation.count, by_size);
    for (size_t i = 0; i < explanation.count; i++) {
        const Contribution *contribution = &explanation.at[i];
        if (round(contribution->amount * scale) == 0)
            continue;
        Value *row = value_add_map(contributions, NULL);
        add_copy(row, "feature", contribution->feature);
        add_copy(row, "value", contribution->value);
        add_steps(row, "amount", round(contribution->amount * scale), money);
    }
}

// A method with nothing to show leaves a warning, and the history and the figures still stand.
static bool add_explanations(const Model *model, const Position *position, const Figures *figures,
                             Value *explanations, Value *warnings, Error *error)
{
    static const char *const keys[] = {"reserve", "p_closed_1q", "p_closed_4q"};
    double predictions[] = {money_units(figures->reserve), figures->closure.in_one_quarter,
                            figures->closure.in_four_quarters};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        Explanation explanation;
        Arena *arena = explanations->arena;
        bool explained =
            i == 0 ? model_explain_reserve(model, position, EXPLAIN_EXACT, arena, &explanation, error)
                   : model_explain_closure(model, position, i == 1 ? 1 : 4, arena, &explanation, error);
        if (explained && i > 0 && !model->status)
            explained =
                fail_input(error, "%s gives its own chances, with no contributions", model->method->name);
        if (explained) {
            add_explanation(explanations, keys[i], explanation, predictions[i], i == 0);
        } else if (error->kind == ERROR_INPUT) {
            value_add_null(explanations, keys[i]);
            value_add_format(warnings, NULL, "%s is not explained: %s.", keys[i], error->message);
        } else {
            return false;
        }
    }
    return true;
}

static Value *describe_claim(const Model *model, Claim *claim, Day as_of, Arena *arena, Error *error)
{
    Value *history = explain_history(claim, as_of, arena);
    const Position *position = claim_at(claim, as_of);
    Figures figures = model_score(model, position);
    Value *map = value_new(arena, VALUE_MAP);
    add_copy(map, "claim_id", claim->id);
    value_add_day(map, "as_of", as_of);
    value_add_string(map, "method", model->method->name);
    value_add_format(map, "model", "%s", model->id);
    value_add_day(map, "loss_date", position->loss_day);
    value_add_day(map, "report_date", position->report_day);
    add_standing(map, position);
    value_add_money(map, "reserve", figures.reserve);
    value_add_money(map, "ultimate", position_net_paid(position) + figures.reserve);
    value_add_real(map, "p_closed_1q", figures.closure.in_one_quarter);
    value_add_real(map, "p_closed_4q", figures.closure.in_four_quarters);
    add_attributes(map, position->attributes, position->attribute_count);
    value_attach(map, "history", history);
    Value *explanations = value_add_map(map, "explanations");
    Value *warnings = value_add_list(map, "warnings");
    VALUE_EACH (warning, model->warnings)
        add_copy(warnings, NULL, value_text(warning));
    return add_explanations(model, position, &figures, explanations, warnings, error) ? map : NULL;
}

Value *explain_claim(const Model *model, Text id, Text history, Day as_of, Arena *arena, Error *error)
{
    Claim claim = {0};
    Value *map = NULL;
    bool whole = claim_open_record(&claim, (ClaimRecord){id, history}, as_of,
                                   model->basis->settings->model.categories, error);
    if (whole && !claim_at(&claim, as_of)->known)
        error_set(error, ERROR_INPUT, "", "claim %.*s is not known as of %s", TEXT_SHOWN(id),
                  day_text(as_of).at);
    else if (whole)
        map = describe_claim(model, &claim, as_of, arena, error);
    claim_free(&claim);
    return map;
}
