#include "rbnsd/valuation.h"

#include "rbnsd/chain_ladder.h"

typedef struct {
    Text segment;
    int64_t claims, open_claims;
    Money paid, recovered, case_reserve, reserve;
} Totals;

struct Valuation {
    const Training *training;
    const Model *model;
    Totals whole;
    Dictionary names;
    LIST(Totals) segments;
    Buffer name;
};

void segment_name(const Settings *settings, const Position *position, Buffer *out)
{
    Text keys = text_of(settings->valuation.by);
    for (Text key; text_split(&keys, ',', &key);) {
        Text value = position_attribute(position, key);
        if (text_is(key, "report_year"))
            buffer_format(out, "%d", fiscal_year(position->report_day, settings->valuation.year_end));
        else if (text_is(key, "accident_year") && position->loss_day != DAY_NONE)
            buffer_format(out, "%d", fiscal_year(position->loss_day, settings->valuation.year_end));
        else
            buffer_add(out, value.size ? value : TEXT("unknown"));
        buffer_add(out, keys.size ? TEXT(" / ") : TEXT(""));
    }
}

Valuation *valuation_start(const Training *training, const Model *model, Error *error)
{
    (void)error;
    Valuation *valuation = NEW(Valuation, 1);
    valuation->training = training;
    valuation->model = model;
    return valuation;
}

static void count(Totals *totals, const Figures *figures)
{
    totals->claims++;
    totals->open_claims += !figures->closed;
    totals->paid += figures->paid;
    totals->recovered += figures->recovered;
    totals->case_reserve += figures->case_reserve;
    totals->reserve += figures->reserve;
}

ClaimResult valuation_add(Valuation *valuation, const Position *position)
{
    valuation->name.size = 0;
    segment_name(valuation->training->basis->settings, position, &valuation->name);
    size_t number = dictionary_add(&valuation->names, buffer_text(&valuation->name));
    if (number == valuation->segments.count)
        LIST_ADD(&valuation->segments, (Totals){valuation->names.keys.at[number]});
    ClaimResult result = {model_score(valuation->model, position),
                          .segment = valuation->names.keys.at[number]};
    count(&valuation->whole, &result.figures);
    count(&valuation->segments.at[number], &result.figures);
    return result;
}

static void add_totals(Value *map, const Totals *totals)
{
    value_add_integer(map, "claims", totals->claims);
    value_add_integer(map, "open_claims", totals->open_claims);
    value_add_money(map, "paid", totals->paid);
    value_add_money(map, "recovered", totals->recovered);
    value_add_money(map, "case_reserve", totals->case_reserve);
    value_add_money(map, "reserve", totals->reserve);
}

Value *valuation_finish(Valuation *valuation, Arena *arena, Error *error)
{
    Value *report = value_new(arena, VALUE_MAP);
    value_add_day(report, "as_of", valuation->training->basis->as_of);
    value_add_string(report, "method", valuation->model->method->name);
    value_add_format(report, "model", "%s", valuation->model->id);
    add_totals(report, &valuation->whole);
    Ladder ladder;
    if (ladder_fit(valuation->training, arena, &ladder, error))
        value_add_money(report, "chain_ladder", ladder_total(&ladder));
    else
        value_add_null(report, "chain_ladder");

    SORT(valuation->segments.at, valuation->segments.count, text_order); // the name comes first
    Value *segments = value_add_list(report, "segments");
    for (size_t i = 0; i < valuation->segments.count; i++) {
        Value *segment = value_add_map(segments, NULL);
        value_add_text(segment, "segment", text_copy(arena, valuation->segments.at[i].segment));
        add_totals(segment, &valuation->segments.at[i]);
    }
    Value *warnings = value_add_list(report, "warnings");
    VALUE_EACH (warning, valuation->model->warnings)
        value_add_text(warnings, NULL, text_copy(arena, value_text(warning)));
    int64_t unreported = valuation->training->experience.claims_without_report;
    if (unreported)
        value_add_format(warnings, NULL,
                         "Claims with events but no report (%s) count from their first event.",
                         count_grouped(unreported).at);
    return report;
}

void valuation_free(Valuation *valuation)
{
    if (!valuation)
        return;
    dictionary_free(&valuation->names);
    free(valuation->segments.at);
    buffer_free(&valuation->name);
    free(valuation);
}

typedef struct {
    Valuation *valuation;
    ResultVisitor *visit;
    void *context;
} Run;

static bool value_claim(void *context, Claim *claim, ClaimRecord record, Error *error)
{
    (void)record;
    Run *run = context;
    const Position *position = claim_at(claim, run->valuation->training->basis->as_of);
    if (!position->known)
        return true;
    ClaimResult result = valuation_add(run->valuation, position);
    return !run->visit || run->visit(run->context, claim, &result, error);
}

Value *valuation_run(Portfolio *portfolio, const Training *training, const Model *model, ResultVisitor *visit,
                     void *context, Arena *arena, Error *error)
{
    Run run = {valuation_start(training, model, error), visit, context};
    Day until = model->method->reads_future ? DAY_LAST : training->basis->as_of;
    bool ok = run.valuation && portfolio_read(portfolio, until, training->basis->settings->model.categories,
                                              "scoring", value_claim, &run, error);
    Value *report = ok ? valuation_finish(run.valuation, arena, error) : NULL;
    valuation_free(run.valuation);
    return report;
}
