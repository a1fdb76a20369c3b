// Whether the data can bear the default method, and what its user should know of the tail.
#include "xgb.h"

#include <math.h>

enum { LEAST_CLAIMS = 20, LEAST_PAYING_CLAIMS = 10 };

// Counts the claims that were open at an earlier quarter end.
static bool check_history(const Rows *rows, size_t *claims, Error *error)
{
    size_t paying = 0;
    size_t counted = ROW_NONE;
    for (size_t i = 0; i < rows->count; i++) {
        const Row *row = &rows->at[i];
        if (!row->quarters_ago || row->closed || row->claim == counted)
            continue;
        counted = row->claim;
        ++*claims;
        paying += row->later[PART_PAYMENTS] > 0;
    }
    if (*claims < LEAST_CLAIMS)
        return fail_input(error, "it needs %d claims that were open at an earlier quarter end, and finds %zu",
                          LEAST_CLAIMS, *claims);
    return paying >= LEAST_PAYING_CLAIMS ||
           fail_input(error, "it needs %d claims that were paid after a quarter end, and finds %zu",
                      LEAST_PAYING_CLAIMS, paying);
}

// A register shows an open claim's money only as it stands today. Earlier rows would teach its whole cost.
static bool check_past_money(const Rows *rows, Error *error)
{
    double with_money[2] = {0};
    double all[2] = {0};
    for (size_t i = 0; i < rows->count; i++) {
        const Row *row = &rows->at[i];
        double weight = row->closed ? 0 : row->weight;
        all[row->quarters_ago > 0] += weight;
        with_money[row->quarters_ago > 0] += matrix_row(&rows->features, i)[FEATURE_PAID] > 0 ? weight : 0;
    }
    return with_money[0] <= 0.2 * all[0] || with_money[1] >= 0.01 * all[1] ||
           fail_input(error, "it shows what open claims have been paid by now, but not what any had been "
                             "paid at an earlier quarter end");
}

bool xgb_check_rows(const Rows *rows, size_t *claims, Error *error)
{
    return check_history(rows, claims, error) && check_past_money(rows, error);
}

static void warn_of_short_history(Model *model, const Experience *experience)
{
    int64_t claims = 0;
    int64_t open = 0;
    size_t age = experience->cohorts.count;
    while (age > 0 && claims < MAX(LEAST_CLAIMS, experience->claims / 50)) {
        claims += experience->cohorts.at[--age].claims;
        open += experience->cohorts.at[age].open_claims;
    }
    if (10 * open >= claims)
        model_warn(
            model,
            "The history is shorter than claims last: %.0f%% of the oldest claims are still open after "
            "%.1f years. What they cost later is extrapolated.",
            100 * (double)open / (double)claims, ((double)age + 0.5) / 4);
}

bool xgb_judge_tail(Model *model, const Experience *experience, Tail tail, Error *error)
{
    const Bands *bands = &((const Xgb *)model->state)->bands;
    double years = bands->first_days[bands->open_count - 1] / DAYS_PER_YEAR;
    if (tail.unsolvable || (tail.runs_on && tail.share > 0.5))
        return fail_input(error,
                          "too few claims have run off to tell how long they pay, so its equations are "
                          "nearly singular");
    value_add_real(model->summary, "tail_share", round(1000 * tail.share) / 1000);
    warn_of_short_history(model, experience);
    if (tail.runs_on)
        model_warn(
            model,
            "Claims open for over %.1f years barely run off, so their equation is nearly singular. A slow "
            "run-off was assumed, which gives %.0f%% of the reserve; model.horizon_years sets an end.",
            years, 100 * tail.share);
    else if (tail.share > 0.5)
        model_warn(
            model,
            "The tail is most of the reserve: %.0f%% of it assumes that claims go on as those open for over "
            "%.1f years have so far.",
            100 * tail.share, years);
    return true;
}
