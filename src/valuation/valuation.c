#include "rbnsd/valuation.h"

#include "cash_flows.h"
#include "distribution.h"
#include "ibnr.h"

#include "rbnsd/chain_ladder.h"
#include "rbnsd/parallel.h"

#include <assert.h>
#include <math.h>

enum { CLOSURE_UNIT = 10000 };

struct Valuation {
    const Basis *basis;
    const Training *training; // NULL in a part
    const Model *model;
    Discount discount;
    Pattern *pattern;
    Totals whole;
    Segments segments;
    CashFlows flows;
    ClaimFlows latest;
    Ibnr ibnr;
    Value *warnings;
    Arena arena;
};

bool valuation_check(const Settings *settings, Error *error)
{
    Discount discount;
    return discount_read(settings, &discount, error);
}

static Valuation *valuation_new(const Basis *basis, const Model *model)
{
    Valuation *valuation = NEW(Valuation, 1);
    valuation->basis = basis;
    valuation->model = model;
    return valuation;
}

static void take_pattern(Valuation *valuation, Pattern *pattern)
{
    valuation->pattern = pattern;
    valuation->flows = (CashFlows){valuation->basis, pattern, &valuation->discount};
    valuation->ibnr = ibnr_start(valuation->basis, pattern->growth);
}

static void study_sample(void *context, size_t step)
{
    Valuation *valuation = context;
    if (step == 0)
        take_pattern(valuation, pattern_learn(valuation->training, valuation->model));
    else
        segments_start(&valuation->segments, valuation->training, valuation->model, valuation->warnings);
}

Valuation *valuation_start(const Training *training, const Model *model, Error *error)
{
    Valuation *valuation = valuation_new(training->basis, model);
    if (!discount_read(training->basis->settings, &valuation->discount, error)) {
        free(valuation);
        return NULL;
    }
    valuation->training = training;
    valuation->warnings = value_new(&valuation->arena, VALUE_LIST);
    parallel_each(training->basis->settings->model.threads, 2, study_sample, valuation);
    return valuation;
}

static uint64_t subject_of(const char *kind, const Basis *basis, const Model *model)
{
    uint64_t subject = text_hash(text_of(kind), (uint64_t)basis->as_of);
    return text_hash(text_of(model->id), text_hash(text_of(basis->settings->valuation.by), subject));
}

void valuation_save_plan(const Valuation *valuation, Buffer *out)
{
    size_t start = out->size;
    Archive archive = archive_saving(out);
    discount_archive(&archive, (Discount *)&valuation->discount);
    pattern_archive(&archive, valuation->pattern);
    segments_save_places(&valuation->segments, &archive);
    archive_seal(&archive, start, subject_of("plan", valuation->basis, valuation->model));
}

Valuation *valuation_from_plan(Text plan, const Basis *basis, const Model *model, Error *error)
{
    Archive archive = archive_unsealing(plan, subject_of("plan", basis, model));
    Valuation *valuation = valuation_new(basis, model);
    Pattern *pattern = NEW(Pattern, 1);
    discount_archive(&archive, &valuation->discount);
    pattern_archive(&archive, pattern);
    take_pattern(valuation, pattern);
    segments_load_places(&valuation->segments, basis->settings, &archive);
    if (!archive.damaged)
        return valuation;
    valuation_free(valuation);
    (void)fail(error, "the valuation's plan is damaged, or is of another date, model or valuation.by");
    return NULL;
}

void valuation_save_part(const Valuation *valuation, Buffer *out)
{
    size_t start = out->size;
    Archive archive = archive_saving(out);
    totals_merge(&archive, (Totals *)&valuation->whole);
    segments_save(&valuation->segments, &archive);
    cash_flows_save(&valuation->flows, &archive);
    ibnr_merge(&archive, (Ibnr *)&valuation->ibnr);
    archive_seal(&archive, start, subject_of("part", valuation->basis, valuation->model));
}

bool valuation_add_part(Valuation *valuation, Text part, Error *error)
{
    Archive archive = archive_unsealing(part, subject_of("part", valuation->basis, valuation->model));
    totals_merge(&archive, &valuation->whole);
    segments_add_saved(&valuation->segments, &archive);
    cash_flows_add_saved(&valuation->flows, &archive);
    ibnr_merge(&archive, &valuation->ibnr);
    return !archive.damaged ||
           fail(error, "a part of the valuation is damaged, or is of another date, model or valuation.by");
}

ClaimResult valuation_add(Valuation *valuation, const Position *position)
{
    Figures figures = model_score(valuation->model, position);
    valuation->latest = cash_flows_add(&valuation->flows, position, &figures);
    ibnr_add(&valuation->ibnr, position, figures.reserve);
    Totals claim = {
        .claims = 1,
        .open_claims = !figures.closed,
        .closures = figures.closed ? 0 : lround(CLOSURE_UNIT * figures.closure.in_one_quarter),
        .paid = figures.paid,
        .recovered = figures.recovered,
        .case_reserve = figures.case_reserve,
        .reserve = figures.reserve,
        .open_reserve = figures.closed ? 0 : figures.reserve,
        .discounted = valuation->latest.discounted,
        .first_quarter = valuation->latest.first_quarter,
    };
    totals_add(&valuation->whole, &claim);
    return (ClaimResult){figures, claim.first_quarter, segments_add(&valuation->segments, position, &claim)};
}

double valuation_share_paid_by(const Valuation *valuation, Day day)
{
    Day as_of = valuation->basis->as_of;
    if (day <= as_of)
        return 0;
    int quarter = -quarters_before(as_of, day);
    Day start = day_add_quarters(as_of, quarter - 1);
    double passed = (double)(day - start) / (day_add_quarters(as_of, quarter) - start);
    const ClaimFlows *claim = &valuation->latest;
    return 1 - (1 - passed) * timing_unpaid(claim->timing, quarter - 1, claim->haste) -
           passed * timing_unpaid(claim->timing, quarter, claim->haste);
}

static void write_totals(const Valuation *valuation, const Totals *totals, Value *map)
{
    value_add_integer(map, "claims", totals->claims);
    value_add_integer(map, "open_claims", totals->open_claims);
    value_add_money(map, "paid", totals->paid);
    value_add_money(map, "recovered", totals->recovered);
    value_add_money(map, "case_reserve", totals->case_reserve);
    value_add_money(map, "reserve", totals->reserve);
    value_add_money(map, "ultimate", totals->paid - totals->recovered + totals->reserve);
    if (valuation->discount.given)
        value_add_money(map, "discounted_reserve", totals->discounted);
    else
        value_add_null(map, "discounted_reserve");
    value_add_money(map, "expected_paid_1q", totals->first_quarter);
    value_add_real(map, "expected_closures_1q", (double)totals->closures / CLOSURE_UNIT);
}

static Value *write_heading(const Valuation *valuation, Arena *arena)
{
    const Settings *settings = valuation->basis->settings;
    Value *report = value_new(arena, VALUE_MAP);
    value_add_day(report, "as_of", valuation->basis->as_of);
    value_add_string(report, "method", valuation->model->method->name);
    value_add_format(report, "model", "%s", valuation->model->id);
    value_add_format(report, "by", "%s", settings->valuation.by);
    if (settings->model.categories[0])
        value_add_format(report, "categories", "%s", settings->model.categories);
    else
        value_add_null(report, "categories");
    return report;
}

static void write_chain_ladder(const Valuation *valuation, Value *report)
{
    Ladder ladder;
    Error too_little_history;
    if (ladder_fit(valuation->training, report->arena, &ladder, &too_little_history))
        value_add_money(report, "chain_ladder", ladder_total(&ladder));
    else
        value_add_null(report, "chain_ladder");
}

static Value *write_segments(const Valuation *valuation, Value *report)
{
    Value *rows = value_add_list(report, "segments");
    for (size_t i = 0; i < valuation->segments.count; i++) {
        const Segment *segment = &valuation->segments.at[i];
        Value *row = value_add_map(rows, NULL);
        value_add_text(row, "segment", text_copy(report->arena, segment->name));
        write_totals(valuation, &segment->totals, row);
    }
    return rows;
}

static Value *gather_warnings(const Valuation *valuation, Arena *arena)
{
    Value *warnings = value_new(arena, VALUE_LIST);
    VALUE_EACH (warning, valuation->model->warnings)
        value_add_text(warnings, NULL, text_copy(arena, value_text(warning)));
    VALUE_EACH (warning, valuation->warnings)
        value_add_text(warnings, NULL, text_copy(arena, value_text(warning)));
    int64_t unreported = valuation->training->experience.claims_without_report;
    if (unreported)
        value_add_format(warnings, NULL,
                         "Claims with events but no report (%s) count from their first event.",
                         count_grouped(unreported).at);
    if (valuation->whole.reserve < 0)
        value_add_string(warnings, NULL,
                         "The total reserve is below zero: the method expects more back than it expects to "
                         "pay. Compare it with the case reserves and the chain ladder.");
    if (!valuation->pattern->learned && valuation->whole.reserve)
        value_add_string(
            warnings, NULL,
            "The history shows no payment pattern, so the cash flows pay a fourth of what is left "
            "each quarter.");
    return warnings;
}

Value *valuation_finish(Valuation *valuation, Arena *arena, Error *error)
{
    assert(valuation->training);
    Value *warnings = gather_warnings(valuation, arena);
    Schedule schedule = cash_flows_schedule(&valuation->flows);
    valuation->whole.discounted = schedule.discounted_reserve;
    segments_finish(&valuation->segments, schedule.discounted_reserve, warnings);

    Value *report = write_heading(valuation, arena);
    write_totals(valuation, &valuation->whole, report);
    write_chain_ladder(valuation, report);
    ibnr_write(&valuation->ibnr, report, warnings);
    Value *segment_rows = write_segments(valuation, report);
    cash_flows_write(&valuation->flows, &schedule, value_add_list(report, "cash_flows"));
    DistributionInput input = {valuation->training,  valuation->model,  valuation->pattern,
                               &valuation->segments, &valuation->whole, schedule.yearly_exposure};
    if (valuation->basis->settings->valuation.simulations &&
        !distribution_write(&input, report, segment_rows, warnings, error))
        return NULL;
    value_attach(report, "warnings", warnings);
    return report;
}

void valuation_free(Valuation *valuation)
{
    if (!valuation)
        return;
    free(valuation->pattern);
    segments_free(&valuation->segments);
    cash_flows_free(&valuation->flows);
    ibnr_free(&valuation->ibnr);
    arena_free(&valuation->arena);
    free(valuation);
}
