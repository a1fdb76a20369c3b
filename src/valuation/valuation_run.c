// A valuation of a whole portfolio, in parts side by side where nobody waits for the single claims.
#include "rbnsd/valuation.h"

#include "rbnsd/parallel.h"

typedef struct {
    Portfolio *portfolio;
    const Basis *basis;
    const Model *model;
    ResultVisitor *visit;
    void *context;
    Valuation *whole;
    size_t part_count;
    Buffer plan, *saved; // of each part but the first, which goes straight into the whole
} Run;

typedef struct {
    const Run *run;
    Valuation *valuation;
} Scoring;

static bool value_claim(void *context, Claim *claim, ClaimRecord record, Error *error)
{
    (void)record;
    const Scoring *scoring = context;
    const Run *run = scoring->run;
    const Position *position = claim_at(claim, run->basis->as_of);
    if (!position->known)
        return true;
    ClaimResult result = valuation_add(scoring->valuation, position);
    return !run->visit || run->visit(run->context, claim, &result, error);
}

static bool value_part(void *context, size_t index, Error *error)
{
    const Run *run = context;
    Scoring scoring = {run, index
                                ? valuation_from_plan(buffer_text(&run->plan), run->basis, run->model, error)
                                : run->whole};
    Day until = run->model->method->reads_future ? DAY_LAST : run->basis->as_of;
    bool ok =
        scoring.valuation &&
        portfolio_read_part(run->portfolio, (PortfolioPart){index, run->part_count}, until,
                            run->basis->settings->model.categories, "scoring", value_claim, &scoring, error);
    if (index == 0)
        return ok;
    if (ok)
        valuation_save_part(scoring.valuation, &run->saved[index]);
    valuation_free(scoring.valuation);
    return ok;
}

Value *valuation_run(Portfolio *portfolio, const Training *training, const Model *model, ResultVisitor *visit,
                     void *context, Arena *arena, Error *error)
{
    int threads = training->basis->settings->model.threads;
    Run run = {portfolio,
               training->basis,
               model,
               visit,
               context,
               valuation_start(training, model, error),
               visit ? 1 : portfolio_parts(portfolio, threads)};
    if (!run.whole)
        return NULL;
    if (run.part_count > 1)
        valuation_save_plan(run.whole, &run.plan);
    run.saved = NEW(Buffer, run.part_count);
    bool ok = parallel_run(threads, run.part_count, value_part, &run, error);
    for (size_t i = 1; i < run.part_count; i++) {
        ok = ok && valuation_add_part(run.whole, buffer_text(&run.saved[i]), error);
        buffer_free(&run.saved[i]);
    }
    Value *report = ok ? valuation_finish(run.whole, arena, error) : NULL;
    free(run.saved);
    buffer_free(&run.plan);
    valuation_free(run.whole);
    return report;
}
