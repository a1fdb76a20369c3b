// A layer's GLM, and forward selection of its covariates by cross-validated weighted likelihood. Every term
// is a factor, so rows that agree in all of them are fitted as one cell.
#include "hierarchy.h"

#include "rbnsd/dictionary.h"
#include "rbnsd/parallel.h"

#include <math.h>

enum { MAX_FOLDS = 10, MAX_CANDIDATES = 16, MAX_SELECTED = 10 };

typedef struct {
    double weights[MAX_FOLDS], sums[MAX_FOLDS];
} Cell;

typedef struct {
    Model *model;
    const LayerRows *rows;
    GlmSettings settings;
    size_t folds;
    Design chosen;
    size_t *cells; // of each row, under the chosen terms
    Term *candidates;
    struct Trial {
        double loss;
        size_t candidate;
    } * trials;
} Selection;

// Splits the cells by one more term, into `finer`, which may be `cells`.
static void refine(const LayerRows *rows, const Term *term, const size_t *cells, size_t *finer)
{
    Dictionary keys = {0};
    for (size_t i = 0; i < rows->panel->steps.count; i++) {
        if (rows->exposures[i] == 0)
            continue;
        size_t key[] = {cells[i], term_level(term, matrix_row(&rows->panel->covariates, i))};
        finer[i] = dictionary_add(&keys, (Text){(const char *)key, sizeof key});
    }
    dictionary_free(&keys);
}

// Gives a row of `data` to each cell, still without a weight or a response.
static Cell *tabulate(const Selection *selection, const Design *design, const size_t *cell_of, GlmData *data)
{
    const LayerRows *rows = selection->rows;
    LIST(Cell) cells = {0};
    *data = (GlmData){design_columns(design)};
    Random random = random_stream(seed_of(selection->model), rows->kind);
    for (size_t i = 0; i < rows->panel->steps.count; i++) {
        if (rows->exposures[i] == 0)
            continue;
        if (cell_of[i] >= cells.count) { // cells are numbered in order of first sight
            LIST_ADD(&cells, (Cell){0});
            GlmTerm terms[MAX_COVARIATES + 1];
            glm_data_add(data, terms, design_encode(design, matrix_row(&rows->panel->covariates, i), terms),
                         0, 0, 0);
        }
        size_t fold = random_below(&random, selection->folds);
        cells.at[cell_of[i]].weights[fold] += rows->panel->steps.at[i].weight * rows->exposures[i];
        cells.at[cell_of[i]].sums[fold] += rows->panel->steps.at[i].weight * rows->totals[i];
    }
    return cells.at;
}

static void leave_out(const Selection *selection, const Cell *cells, size_t fold, GlmData *data)
{
    for (size_t c = 0; c < data->rows.count; c++) {
        double weight = 0;
        double sum = 0;
        for (size_t f = 0; f < selection->folds; f++) {
            weight += f == fold ? 0 : cells[c].weights[f];
            sum += f == fold ? 0 : cells[c].sums[f];
        }
        data->rows.at[c].weight = weight;
        data->rows.at[c].response = weight > 0 ? fmax(sum, 0) / weight : 0;
    }
}

// Infinite where a fold cannot be fitted.
static double held_out_loss(const Selection *selection, const Design *design, const size_t *cell_of)
{
    Arena arena = {0};
    GlmData data;
    Cell *cells = tabulate(selection, design, cell_of, &data);
    GlmSettings settings = selection->settings;
    settings.tolerance = 1e-4;
    double loss = 0;
    for (size_t fold = 0; fold < selection->folds && isfinite(loss); fold++) {
        leave_out(selection, cells, fold, &data);
        Glm glm;
        Error unused;
        if (!glm_fit(&data, &settings, &arena, &glm, &unused))
            loss = INFINITY;
        settings.start = glm.coefficients;
        for (size_t c = 0; c < data.rows.count && isfinite(loss); c++) {
            const GlmRow *row = &data.rows.at[c];
            double weight = cells[c].weights[fold];
            if (weight > 0)
                loss += weight * glm_loss(&settings, cells[c].sums[fold] / weight,
                                          glm_linear(&glm, data.terms.at + row->first_term, row->term_count));
        }
    }
    free(cells);
    glm_data_free(&data);
    arena_free(&arena);
    return isnan(loss) ? INFINITY : loss;
}

static bool try_candidate(void *context, size_t index, Error *error)
{
    (void)error;
    const Selection *selection = context;
    struct Trial *trial = &selection->trials[index];
    Term terms[MAX_SELECTED];
    memcpy(terms, selection->chosen.terms, selection->chosen.count * sizeof *terms);
    terms[selection->chosen.count] = selection->candidates[trial->candidate];
    size_t *cells = NEW(size_t, selection->rows->panel->steps.count);
    refine(selection->rows, &terms[selection->chosen.count], selection->cells, cells);
    trial->loss = held_out_loss(selection, &(Design){terms, selection->chosen.count + 1}, cells);
    free(cells);
    return true;
}

static int best_first(const void *a, const void *b)
{
    const struct Trial *x = a, *y = b;
    return x->loss != y->loss ? COMPARE(x->loss, y->loss) : COMPARE(x->candidate, y->candidate);
}

static void choose(Selection *selection, const Term *term)
{
    selection->chosen.terms[selection->chosen.count++] = *term;
    refine(selection->rows, term, selection->cells, selection->cells);
}

static bool select_forward(Selection *selection, size_t candidate_count, Error *error)
{
    selection->trials = NEW(struct Trial, candidate_count);
    size_t left = 0;
    for (size_t i = 0; i < candidate_count; i++) {
        if (term_width(&selection->candidates[i]) > 0)
            selection->trials[left++].candidate = i;
    }
    double loss = held_out_loss(selection, &selection->chosen, selection->cells);
    bool done = true;
    while (left > 0 && selection->chosen.count < MAX_SELECTED) {
        done = parallel_run(selection->model->basis->settings->model.threads, left, try_candidate, selection,
                            error);
        SORT(selection->trials, left, best_first);
        if (!done || !(selection->trials[0].loss < loss))
            break;
        loss = selection->trials[0].loss;
        choose(selection, &selection->candidates[selection->trials[0].candidate]);
        // With hundreds of attributes, only the most promising stay in the running.
        left = MIN(left - 1, MAX_CANDIDATES);
        memmove(selection->trials, selection->trials + 1, left * sizeof *selection->trials);
    }
    free(selection->trials);
    return done;
}

bool layer_fit_glm(Model *model, const LayerRows *rows, bool select, Layer *layer, Error *error)
{
    // The ridge keeps a level with a handful of rows finite. The chain ladder's own model goes without.
    Selection selection = {model,
                           rows,
                           {rows->family, .ridge = rows->family == GLM_QUASI_POISSON ? 1e-6 : 0.5},
                           (size_t)paper_settings_of(model)->folds,
                           {ARENA_NEW(&model->arena, Term, layer->picks.count)},
                           NEW(size_t, rows->panel->steps.count),
                           design_fit(model, rows->panel, layer->picks, MISSING_APART).terms};
    for (size_t i = 0; !select && i < layer->picks.count; i++)
        choose(&selection, &selection.candidates[i]);
    bool done = !select || select_forward(&selection, layer->picks.count, error);
    layer->design = selection.chosen;
    layer->picks = (Picks){ARENA_NEW(&model->arena, size_t, layer->design.count), layer->design.count};
    for (size_t i = 0; i < layer->design.count; i++)
        layer->picks.at[i] = layer->design.terms[i].covariate;

    GlmData data;
    Cell *cells = tabulate(&selection, &layer->design, selection.cells, &data);
    leave_out(&selection, cells, MAX_FOLDS, &data);
    done = done && glm_fit(&data, &selection.settings, &model->arena, &layer->glm, error);
    glm_data_free(&data);
    free(cells);
    free(selection.cells);
    return done;
}
