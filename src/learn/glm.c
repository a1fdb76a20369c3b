// Newton's method with step halving. The normal equations are summed sparsely, and solved by LAPACK.
#include "glm_family.h"

#include <assert.h>
#include <lapacke.h>
#include <math.h>

enum { MAX_STEPS = 100, MAX_HALVINGS = 40, MAX_COLUMNS = 4000 };

typedef enum { PASS_WEIGHTS, PASS_FIRST_GUESS, PASS_NEWTON, PASS_COVARIANCE } Pass;

typedef struct {
    const GlmData *data;
    const GlmSettings *settings;
    Glm *model;
    double mean_size; // of the responses
    double best_loss;
    double pearson;
    double *gradient, *matrix; // over all columns; the matrix fills its lower triangle
    size_t *kept;              // the columns that are not aliased
    double *factor, *scales;   // over those
    double *step, *before;
} Fit;

void glm_data_add(GlmData *data, const GlmTerm *terms, size_t count, double response, double weight,
                  double offset)
{
    LIST_RESERVE(&data->terms, data->terms.count + count);
    GlmTerm *sorted = data->terms.at + data->terms.count;
    size_t size = 0;
    for (size_t i = 0; i < count; i++) {
        assert(terms[i].column < data->columns);
        if (terms[i].value == 0)
            continue;
        size_t place = size++;
        for (; place > 0 && sorted[place - 1].column > terms[i].column; place--)
            sorted[place] = sorted[place - 1];
        sorted[place] = terms[i];
    }
    LIST_ADD(&data->rows, (GlmRow){response, weight, offset, data->terms.count, size});
    data->terms.count += size;
}

void glm_data_free(GlmData *data)
{
    free(data->rows.at);
    free(data->terms.at);
    *data = (GlmData){.columns = data->columns};
}

double glm_linear(const Glm *model, const GlmTerm *terms, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += terms[i].column < model->columns ? model->coefficients[terms[i].column] * terms[i].value : 0;
    return sum;
}

double glm_fitted(const Glm *model, const GlmData *data, size_t row)
{
    const GlmRow *at = &data->rows.at[row];
    return glm_predict(model, data->terms.at + at->first_term, at->term_count, at->offset);
}

static void add_row(Fit *fit, const GlmTerm *terms, size_t count, double score, double curvature)
{
    for (size_t i = 0; i < count; i++) {
        double *line = fit->matrix + terms[i].column * fit->data->columns;
        double weighted = curvature * terms[i].value;
        fit->gradient[terms[i].column] += score * terms[i].value;
        for (size_t j = 0; j <= i; j++)
            line[terms[j].column] += weighted * terms[j].value;
    }
}

// Sums the equations at the current coefficients, and returns the deviance with its penalty.
static double sum_equations(Fit *fit, Pass pass)
{
    const GlmData *data = fit->data;
    memset(fit->gradient, 0, data->columns * sizeof(double));
    memset(fit->matrix, 0, data->columns * data->columns * sizeof(double));
    long double loss = -fit->best_loss;
    fit->pearson = 0;
    for (size_t r = 0; r < data->rows.count; r++) {
        const GlmRow *row = &data->rows.at[r];
        const GlmTerm *terms = data->terms.at + row->first_term;
        if (row->weight == 0)
            continue;
        GlmPoint point = {.curvature = 1};
        if (pass == PASS_FIRST_GUESS) {
            double guess = glm_first_guess(fit->settings->family, row->response, fit->mean_size);
            point.curvature = glm_point(fit->settings, row->response, guess).information;
            point.score = point.curvature * (guess - row->offset);
        } else if (pass != PASS_WEIGHTS) {
            point = glm_point(fit->settings, row->response,
                              glm_linear(fit->model, terms, row->term_count) + row->offset);
            loss += row->weight * point.loss;
            fit->pearson +=
                point.information > 0 ? row->weight * point.score * point.score / point.information : 0;
        }
        double curvature = pass == PASS_COVARIANCE ? point.information : point.curvature;
        add_row(fit, terms, row->term_count, row->weight * point.score, row->weight * curvature);
    }
    fit->model->deviance = (double)loss;
    for (size_t c = 1; pass != PASS_WEIGHTS && c < data->columns; c++) {
        double coefficient = fit->model->coefficients[c];
        loss += fit->settings->ridge * coefficient * coefficient;
        fit->gradient[c] -= fit->settings->ridge * coefficient;
        fit->matrix[c * data->columns + c] += fit->settings->ridge;
    }
    return (double)loss;
}

// A Cholesky factorisation that skips what the columns before it span. LAPACK's would reorder them.
static void drop_aliased(Fit *fit)
{
    size_t columns = fit->data->columns;
    size_t rank = 0;
    for (size_t c = 0; c < columns; c++) {
        double *line = fit->factor + rank * columns;
        double own = fit->matrix[c * columns + c];
        double left = own;
        for (size_t k = 0; k < rank; k++) {
            const double *earlier = fit->factor + k * columns;
            double sum = fit->matrix[c * columns + fit->kept[k]];
            for (size_t j = 0; j < k; j++)
                sum -= line[j] * earlier[j];
            line[k] = sum / earlier[k];
            left -= line[k] * line[k];
        }
        if (left > 1e-9 * own) {
            line[rank] = sqrt(left);
            fit->kept[rank++] = c;
        }
    }
    fit->model->rank = rank;
}

// With a unit diagonal, and a hair more, so that a level whose fitted mean has vanished does no harm.
static bool factorise(Fit *fit)
{
    size_t rank = fit->model->rank;
    for (size_t i = 0; i < rank; i++) {
        const double *line = fit->matrix + fit->kept[i] * fit->data->columns;
        fit->scales[i] = 1 / sqrt(line[fit->kept[i]] + 1e-300);
        for (size_t j = 0; j < i; j++)
            fit->factor[i * rank + j] = line[fit->kept[j]] * fit->scales[i] * fit->scales[j];
        fit->factor[i * rank + i] = 1 + 1e-11;
    }
    return LAPACKE_dpotrf(LAPACK_COL_MAJOR, 'U', (lapack_int)rank, fit->factor, (lapack_int)rank) == 0;
}

// Returns the fall in deviance that the step promises; NaN if there is no step.
static double find_step(Fit *fit)
{
    lapack_int rank = (lapack_int)fit->model->rank;
    if (!factorise(fit))
        return NAN;
    for (lapack_int i = 0; i < rank; i++)
        fit->step[i] = fit->gradient[fit->kept[i]] * fit->scales[i];
    if (LAPACKE_dpotrs(LAPACK_COL_MAJOR, 'U', rank, 1, fit->factor, rank, fit->step, rank) != 0)
        return NAN;
    double fall = 0;
    for (lapack_int i = 0; i < rank; i++) {
        fit->step[i] *= fit->scales[i];
        fit->before[i] = fit->model->coefficients[fit->kept[i]];
        fall += fit->step[i] * fit->gradient[fit->kept[i]];
    }
    return fall;
}

static void take_step(Fit *fit, double share)
{
    for (size_t i = 0; i < fit->model->rank; i++)
        fit->model->coefficients[fit->kept[i]] = fit->before[i] + share * fit->step[i];
}

static bool start(Fit *fit)
{
    if (fit->settings->start) {
        for (size_t i = 0; i < fit->model->rank; i++)
            fit->model->coefficients[fit->kept[i]] = fit->settings->start[fit->kept[i]];
        return true;
    }
    (void)sum_equations(fit, PASS_FIRST_GUESS);
    if (!isfinite(find_step(fit)))
        return false;
    take_step(fit, 1);
    return true;
}

static bool converge(Fit *fit)
{
    if (!start(fit))
        return false;
    double tolerance = fit->settings->tolerance > 0 ? fit->settings->tolerance : 1e-9;
    double deviance = sum_equations(fit, PASS_NEWTON);
    // An exact fit has no deviance, so what counts as small is also set by the start and by rounding.
    double negligible = 1e-13 * (fabs(deviance) + fabs(fit->best_loss));
    if (fit->settings->family == GLM_GAUSSIAN)
        negligible = INFINITY; // one step is exact
    for (int steps = 0; steps < MAX_STEPS; steps++) {
        double fall = find_step(fit);
        if (!isfinite(fall) || !isfinite(deviance))
            return false;
        take_step(fit, 1);
        if (fall <= tolerance * fabs(deviance) + negligible)
            return true;
        double next = sum_equations(fit, PASS_NEWTON);
        for (int halvings = 1; !(next <= deviance); halvings++) {
            if (halvings > MAX_HALVINGS)
                return false;
            take_step(fit, ldexp(1, -halvings));
            next = sum_equations(fit, PASS_NEWTON);
        }
        deviance = next;
    }
    return false;
}

static bool summarise(Fit *fit, Arena *arena)
{
    Glm *model = fit->model;
    if (!isfinite(sum_equations(fit, PASS_COVARIANCE)))
        return false;
    if (model->family == GLM_LOGIT || model->family == GLM_CLOGLOG || model->family == GLM_POISSON)
        model->dispersion = 1;
    else if (model->rows > model->rank)
        model->dispersion = fit->pearson / (double)(model->rows - model->rank);
    if (!fit->settings->covariance)
        return true;
    lapack_int rank = (lapack_int)model->rank;
    if (!factorise(fit) || LAPACKE_dpotri(LAPACK_COL_MAJOR, 'U', rank, fit->factor, rank) != 0)
        return false;
    model->covariance = ARENA_NEW(arena, double, (model->columns * model->columns));
    for (size_t i = 0; i < model->rank; i++) {
        for (size_t j = 0; j <= i; j++) {
            double value =
                model->dispersion * fit->factor[i * model->rank + j] * fit->scales[i] * fit->scales[j];
            model->covariance[fit->kept[i] * model->columns + fit->kept[j]] = value;
            model->covariance[fit->kept[j] * model->columns + fit->kept[i]] = value;
        }
    }
    return true;
}

static bool read_rows(Fit *fit, bool *has_negatives, Error *error)
{
    double weight = 0;
    for (size_t r = 0; r < fit->data->rows.count; r++) {
        const GlmRow *row = &fit->data->rows.at[r];
        if (row->weight == 0)
            continue;
        if (!(row->weight > 0 && isfinite(row->weight) && isfinite(row->offset)))
            return fail_input(error, "a GLM needs finite offsets, and finite weights of 0 or more");
        if (!glm_check_response(fit->settings->family, row->response, error))
            return false;
        fit->model->rows++;
        fit->best_loss += row->weight * glm_best_loss(fit->settings, row->response);
        fit->mean_size += row->weight * fabs(row->response);
        weight += row->weight;
        *has_negatives |= row->response < 0 && fit->settings->family == GLM_QUASI_POISSON;
    }
    if (fit->model->rows == 0)
        return fail_input(error, "there are no rows to fit a GLM to");
    fit->mean_size /= weight;
    return true;
}

bool glm_fit(const GlmData *data, const GlmSettings *settings, Arena *arena, Glm *model, Error *error)
{
    size_t columns = data->columns;
    if (columns > MAX_COLUMNS)
        return fail_input(error, "a GLM can have %d columns, and this one has %zu", MAX_COLUMNS, columns);
    if (settings->family == GLM_TWEEDIE && !(settings->tweedie_power > 1 && settings->tweedie_power < 2))
        return fail_input(error, "the Tweedie power must lie between 1 and 2");
    *model = (Glm){settings->family, columns, ARENA_NEW(arena, double, columns)};
    Fit fit = {data, settings, model};
    bool has_negatives = false;
    if (!read_rows(&fit, &has_negatives, error))
        return false;
    Arena scratch = {0};
    fit.matrix = ARENA_NEW(&scratch, double, (columns * columns));
    fit.factor = ARENA_NEW(&scratch, double, (columns * columns));
    fit.gradient = ARENA_NEW(&scratch, double, columns);
    fit.scales = ARENA_NEW(&scratch, double, columns);
    fit.step = ARENA_NEW(&scratch, double, columns);
    fit.before = ARENA_NEW(&scratch, double, columns);
    fit.kept = ARENA_NEW(&scratch, size_t, columns);
    (void)sum_equations(&fit, PASS_WEIGHTS);
    drop_aliased(&fit);
    bool fitted = model->rank > 0 && converge(&fit) && summarise(&fit, arena);
    arena_free(&scratch);
    if (model->rank == 0)
        return fail_input(error, "the GLM's design is singular: every column is empty");
    return fitted ||
           fail_input(error, "the GLM does not converge%s",
                      has_negatives ? ": negative amounts outweigh positive ones in part of the data" : "");
}

void glm_archive(Archive *archive, Glm *model)
{
    int family = archive_choice(archive, (int)model->family, GLM_FAMILIES);
    if (archive_is_loading(archive))
        *model = (Glm){.family = (GlmFamily)family};
    archive_reals(archive, &model->coefficients, &model->columns);
    archive_size(archive, &model->rank);
    archive_size(archive, &model->rows);
    archive_real(archive, &model->deviance);
    archive_real(archive, &model->dispersion);
}
