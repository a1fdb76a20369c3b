#include "design.h"

#include <math.h>

enum { BANDS = 5, MAX_LEVELS = 60, MAX_ATTRIBUTE_COLUMNS = 600, ROWS_FOR_QUANTILES = 5000 };

static const double BELOW_ALL = -1e38;

typedef struct {
    double value, weight;
} Weighted;

static int by_value(const void *a, const void *b)
{
    return COMPARE(((const Weighted *)a)->value, ((const Weighted *)b)->value);
}

static int heaviest_first(const void *a, const void *b)
{
    const Weighted *x = a, *y = b;
    return x->weight != y->weight ? COMPARE(y->weight, x->weight) : by_value(a, b);
}

static TermKind kind_of(const Model *model, size_t covariate, MissingValues missing)
{
    bool attribute = covariate >= FIRST_ATTRIBUTE;
    if (attribute && !model->schema.attributes[covariate - FIRST_ATTRIBUTE].numeric)
        return TERM_CATEGORY;
    bool amount = covariate == MONTHS_SINCE_REPORT || covariate == REPORT_DELAY ||
                  (covariate >= NET_PAID && covariate <= FIRST_ESTIMATE);
    if (!attribute && !amount)
        return TERM_STEPS;
    return missing == MISSING_APART ? TERM_BANDS : amount ? TERM_AMOUNT : TERM_NUMBER;
}

// The whole numbers that occur, in order, with their weights. A missing value is -1.
static Weighted *count_levels(const Panel *panel, size_t covariate, size_t *count)
{
    LIST(Weighted) levels = {0};
    for (size_t i = 0; i < panel->steps.count; i++) {
        float value = matrix_row(&panel->covariates, i)[covariate];
        size_t place = value >= 0 ? (size_t)value + 1 : 0;
        while (levels.count <= place) {
            double next = (double)levels.count - 1;
            LIST_ADD(&levels, (Weighted){next, 0});
        }
        levels.at[place].weight += panel->steps.at[i].weight;
    }
    *count = 0;
    for (size_t i = 0; i < levels.count; i++) {
        if (levels.at[i].weight > 0)
            levels.at[(*count)++] = levels.at[i];
    }
    return levels.at;
}

static void fit_levels(Term *term, Model *model, const Panel *panel, MissingValues missing)
{
    size_t count = 0;
    Weighted *levels = count_levels(panel, term->covariate, &count);
    size_t first = count > 0 && levels[0].value < 0 && missing == MISSING_IMPUTED;
    size_t most = MAX_PERIODS + 24;
    if (term->kind == TERM_CATEGORY && count > first) {
        most = MIN(MAX_LEVELS, MAX_ATTRIBUTE_COLUMNS / (covariate_count(model) - FIRST_ATTRIBUTE));
        SORT(levels + first, count - first, heaviest_first);
    }
    // The first level is the reference. With no dummy of its own, a missing value falls to it.
    term->missing = -1;
    term->point_count = count > first + 1 ? MIN(count - first - 1, most) : 0;
    term->points = ARENA_NEW(&model->arena, double, term->point_count);
    if (term->point_count)
        SORT(levels + first + 1, term->point_count, by_value);
    for (size_t i = 0; i < term->point_count; i++)
        term->points[i] = levels[first + 1 + i].value;
    free(levels);
}

static double quantile_of(const Weighted *sorted, size_t count, double level)
{
    double left = 0;
    for (size_t i = 0; i < count; i++)
        left += level * sorted[i].weight;
    for (size_t i = 0; i < count; i++) {
        left -= sorted[i].weight;
        if (left < 0 || i + 1 == count)
            return sorted[i].value;
    }
    return 0;
}

static double transform(const Term *term, double value)
{
    return term->kind == TERM_AMOUNT ? log1p(MAX(value, 0)) : value;
}

static void place_bands(Term *term, const Weighted *values, size_t count, bool any_missing)
{
    term->missing = any_missing ? BELOW_ALL : quantile_of(values, count, 0.5);
    if (any_missing && count)
        term->points[term->point_count++] = BELOW_ALL / 2;
    double last = quantile_of(values, count, 0);
    for (int band = 1; band < BANDS; band++) {
        // A value that fills several bands gets one to itself.
        double start = quantile_of(values, count, (double)band / BANDS);
        for (size_t i = 0; start == last && i < count; i++)
            start = MAX(start, values[i].value);
        if (start > last)
            last = term->points[term->point_count++] = start;
    }
}

static void fit_numbers(Term *term, Model *model, const Panel *panel)
{
    Weighted *values = NEW(Weighted, ROWS_FOR_QUANTILES);
    size_t count = 0;
    bool any_missing = false;
    for (size_t i = 0; i < panel->steps.count; i += panel->steps.count / ROWS_FOR_QUANTILES + 1) {
        float value = matrix_row(&panel->covariates, i)[term->covariate];
        any_missing |= isnan(value);
        if (!isnan(value))
            values[count++] = (Weighted){value, panel->steps.at[i].weight};
    }
    SORT(values, count, by_value);
    term->points = ARENA_NEW(&model->arena, double, BANDS);
    if (term->kind == TERM_BANDS) {
        place_bands(term, values, count, any_missing);
    } else {
        term->missing = quantile_of(values, count, 0.5);
        term->points[term->point_count++] = quantile_of(values, count, 0);
        term->points[term->point_count++] = quantile_of(values, count, 1);
        term->centre = transform(term, term->missing);
        double squares = 0;
        for (size_t i = 0; i < count; i++)
            squares += pow(transform(term, values[i].value) - term->centre, 2);
        term->scale = squares > 0 ? sqrt((double)count / squares) : 0;
    }
    free(values);
}

Term term_fit(Model *model, const Panel *panel, size_t covariate, MissingValues missing)
{
    Term term = {covariate, kind_of(model, covariate, missing)};
    if (term.kind == TERM_CATEGORY || term.kind == TERM_STEPS)
        fit_levels(&term, model, panel, missing);
    else
        fit_numbers(&term, model, panel);
    return term;
}

static double value_of(const Term *term, const float *row)
{
    return isnan(row[term->covariate]) ? term->missing : row[term->covariate];
}

size_t term_level(const Term *term, const float *row)
{
    double value = value_of(term, row);
    size_t level = 0;
    for (size_t i = 0; i < term->point_count; i++)
        level += term->points[i] <= value;
    return term->kind == TERM_CATEGORY && level && term->points[level - 1] != value ? 0 : level;
}

size_t term_width(const Term *term)
{
    return term->kind < TERM_NUMBER ? term->point_count : 1;
}

Design design_fit(Model *model, const Panel *panel, Picks picks, MissingValues missing)
{
    Design design = {ARENA_NEW(&model->arena, Term, picks.count), picks.count};
    for (size_t i = 0; i < picks.count; i++)
        design.terms[i] = term_fit(model, panel, picks.at[i], missing);
    return design;
}

size_t design_columns(const Design *design)
{
    size_t columns = 1;
    for (size_t i = 0; i < design->count; i++)
        columns += term_width(&design->terms[i]);
    return columns;
}

size_t design_encode(const Design *design, const float *row, GlmTerm out[MAX_COVARIATES + 1])
{
    size_t count = 0;
    out[count++] = (GlmTerm){0, 1};
    for (size_t i = 0, column = 1; i < design->count; column += term_width(&design->terms[i++])) {
        const Term *term = &design->terms[i];
        if (term->kind >= TERM_NUMBER) {
            double value = MIN(MAX(value_of(term, row), term->points[0]), term->points[1]);
            out[count++] = (GlmTerm){column, (transform(term, value) - term->centre) * term->scale};
            continue;
        }
        size_t level = term_level(term, row);
        if (level)
            out[count++] = (GlmTerm){column + level - 1, 1};
    }
    return count;
}

GlmData design_data(const Design *design, const Panel *panel, double *net_share)
{
    GlmData data = {design_columns(design)};
    double net = 0;
    double floored = 0;
    for (size_t i = 0; i < panel->steps.count; i++) {
        const Step *step = &panel->steps.at[i];
        double paid = outcome_net(&step->outcome) / panel->unit;
        GlmTerm terms[MAX_COVARIATES + 1];
        size_t count = design_encode(design, matrix_row(&panel->covariates, i), terms);
        glm_data_add(&data, terms, count, fmax(paid, 0), step->weight, 0);
        net += step->weight * paid;
        floored += step->weight * fmax(paid, 0);
    }
    *net_share = floored > 0 ? net / floored : 0;
    return data;
}

void design_archive(Archive *archive, const Model *model, Design *design)
{
    ARCHIVE_ARRAY(archive, design->terms, design->count);
    for (size_t i = 0; i < design->count; i++) {
        Term *term = &design->terms[i];
        archive_size(archive, &term->covariate);
        int kind = archive_choice(archive, (int)term->kind, TERM_KINDS);
        if (archive_is_loading(archive))
            term->kind = (TermKind)kind;
        archive_reals(archive, &term->points, &term->point_count);
        archive_real(archive, &term->missing);
        archive_real(archive, &term->centre);
        archive_real(archive, &term->scale);
        archive->damaged |= MAX(i, term->covariate) >= covariate_count(model) ||
                            (kind >= TERM_NUMBER && term->point_count != 2);
    }
}
