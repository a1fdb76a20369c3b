// Generalised linear models with weights and offsets. A row lists only its non-zero terms, so a design of
// many dummies costs no more than a narrow one.
#pragma once

#include "rbnsd/archive.h"

typedef enum {
    GLM_GAUSSIAN,      // identity link
    GLM_LOGIT,         // binomial: a share from 0 to 1, weighted by its trials
    GLM_CLOGLOG,       // the same with the complementary log-log link
    GLM_POISSON,       // here and below the link is the logarithm
    GLM_QUASI_POISSON, // takes negative responses too, as long as a fit exists
    GLM_GAMMA,
    GLM_TWEEDIE,
    GLM_FAMILIES
} GlmFamily;

typedef struct {
    size_t column;
    double value;
} GlmTerm;

typedef struct {
    double response, weight, offset; // may be changed between fits; a weight of 0 leaves the row out
    size_t first_term, term_count;
} GlmRow;

// Starts as {.columns = n}. There is no intercept unless the caller adds one, by custom as column 0.
typedef struct {
    size_t columns;
    LIST(GlmRow) rows;
    LIST(GlmTerm) terms;
} GlmData;

// A row names each column at most once, in any order.
void glm_data_add(GlmData *data, const GlmTerm *terms, size_t count, double response, double weight,
                  double offset);
void glm_data_free(GlmData *data);

typedef struct {
    GlmFamily family;
    double tweedie_power; // between 1 and 2
    double ridge;         // adds this times the squared coefficients, all but column 0's, to the deviance
    bool covariance;
    const double *start; // optional: the coefficients of a similar fit
    double tolerance;    // the share of the deviance that is not worth another step; 0 for 1e-9
} GlmSettings;

typedef struct {
    GlmFamily family;
    size_t columns;
    double *coefficients; // 0 for a column that is empty, or that earlier columns already span
    size_t rank;          // the other columns
    size_t rows;          // with a weight above 0
    // Where responses are negative, only differences of deviance have a meaning.
    double deviance;
    // Pearson's statistic over rows - rank (0 if that is 0); 1 for the binomial and Poisson families.
    double dispersion;
    double *covariance; // columns by columns, dispersion included, if asked for; not archived
} Glm;

// The model lives in `arena`. A level with only zeros gets a large negative coefficient, not an error.
MUST_CHECK bool glm_fit(const GlmData *data, const GlmSettings *settings, Arena *arena, Glm *model,
                        Error *error);
void glm_archive(Archive *archive, Glm *model);

double glm_linear(const Glm *model, const GlmTerm *terms, size_t count); // without an offset
double glm_mean(GlmFamily family, double linear);                        // the inverse link
double glm_fitted(const Glm *model, const GlmData *data, size_t row);

// The part of a row's deviance that depends on the fit, and minus half its slope in the linear predictor.
double glm_loss(const GlmSettings *settings, double response, double linear);
double glm_score(const GlmSettings *settings, double response, double linear);

static inline double glm_predict(const Glm *model, const GlmTerm *terms, size_t count, double offset)
{
    return glm_mean(model->family, glm_linear(model, terms, count) + offset);
}
