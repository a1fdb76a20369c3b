#include "discount.h"

#include <math.h>

typedef struct {
    double years, rate;
    size_t row;
} Spot;

typedef struct {
    Spot *spots; // by term
    size_t count;
} Curve;

static int spot_order(const void *left, const void *right)
{
    const Spot *a = left;
    const Spot *b = right;
    return a->years != b->years ? COMPARE(a->years, b->years) : COMPARE(a->row, b->row);
}

static bool check_spot(const Sheet *sheet, Spot spot, size_t term_column, size_t rate_column, Error *error)
{
    static const double highest_rate = 0.5;
    if (!(spot.years >= 0))
        error_set(error, ERROR_INPUT, "", "a term must be zero or more");
    else if (isnan(spot.rate))
        error_set(error, ERROR_INPUT, "", "the rate is missing");
    else if (fabs(spot.rate) > highest_rate)
        error_set(error, ERROR_INPUT, "",
                  "a rate of %g is %g%% a year; write 0.035 or 3.5%% for three and a half", spot.rate,
                  100 * spot.rate);
    else
        return true;
    return sheet_fail_at(sheet, spot.row, spot.years >= 0 ? rate_column : term_column, error);
}

static bool read_curve(const Sheet *sheet, Arena *arena, Curve *curve, Error *error)
{
    size_t months = sheet_find_column(sheet, "months,month,term months");
    size_t term = months != SIZE_MAX ? months : sheet_find_column(sheet, "term,years,year,maturity,tenor");
    size_t rate = sheet_find_column(sheet, "rate,spot,spot rate,yield");
    if (term == SIZE_MAX || rate == SIZE_MAX || sheet->rows < 2)
        return fail_input(
            error,
            "%s: a yield curve needs the columns term (in years) or months, and rate, and a row "
            "below them",
            sheet->path);
    *curve = (Curve){ARENA_NEW(arena, Spot, sheet->rows - 1), sheet->rows - 1};
    double *terms = ARENA_NEW(arena, double, curve->count);
    double *rates = ARENA_NEW(arena, double, curve->count);
    if (!sheet_numbers(sheet, sheet_column(sheet, term), terms, error) ||
        !sheet_numbers(sheet, sheet_column(sheet, rate), rates, error))
        return false;
    for (size_t i = 0; i < curve->count; i++) {
        curve->spots[i] = (Spot){term == months ? terms[i] / 12 : terms[i], rates[i], i + 1};
        if (!check_spot(sheet, curve->spots[i], term, rate, error))
            return false;
    }
    SORT(curve->spots, curve->count, spot_order);
    for (size_t i = 1; i < curve->count; i++) {
        if (curve->spots[i].years == curve->spots[i - 1].years) {
            error_set(error, ERROR_INPUT, "", "this term is given twice");
            return sheet_fail_at(sheet, curve->spots[i].row, term, error);
        }
    }
    return true;
}

// Straight between the curve's points, and level beyond its ends.
static double spot_rate(Curve curve, double years)
{
    const Spot *after = curve.spots;
    while (after + 1 < curve.spots + curve.count && after->years < years)
        after++;
    if (after == curve.spots || after->years <= years)
        return after->rate;
    const Spot *before = after - 1;
    return before->rate +
           (after->rate - before->rate) * (years - before->years) / (after->years - before->years);
}

void discount_archive(Archive *archive, Discount *discount)
{
    archive_bool(archive, &discount->given);
    for (int quarter = 1; quarter <= MOST_QUARTERS; quarter++)
        archive_real(archive, &discount->factors[quarter]);
}

bool discount_read(const Settings *settings, Discount *discount, Error *error)
{
    const char *path = settings->valuation.yield_curve;
    Spot flat = {.rate = settings->valuation.discount_rate};
    Curve curve = {&flat, 1};
    *discount = (Discount){.given = path[0] || !isnan(flat.rate)};
    Arena arena = {0};
    Sheet sheet;
    bool ok = !path[0] || (sheet_read(settings, path, &arena, &sheet, error) &&
                           read_curve(&sheet, &arena, &curve, error));
    for (int quarter = 1; ok && quarter <= MOST_QUARTERS; quarter++) {
        double years = (quarter - 0.5) / 4;
        discount->factors[quarter] = discount->given ? pow(1 + spot_rate(curve, years), -years) : 1;
    }
    arena_free(&arena);
    return ok || fail_at(error, "valuation.yield_curve");
}
