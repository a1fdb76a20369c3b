// The only code that calls libxgboost.
#include "boost_model.h"

#include <math.h>
#include <stdio.h>
#include <xgboost/c_api.h>

struct BoostData {
    DMatrixHandle matrix;
    float *weights; // or NULL
    size_t rows, columns;
    int bins;
};

static bool check(int status, Error *error)
{
    if (status == 0)
        return true;
    const char *message = XGBGetLastError();
    return fail(error, "XGBoost: %.*s", (int)strcspn(message, "\n"), message); // a stack trace follows
}

// The array interface that XGBoost shares with NumPy.
typedef struct {
    char at[192];
} ArrayText;

static ArrayText describe(const float *values, size_t rows, size_t columns)
{
    char shape[48];
    if (columns)
        (void)snprintf(shape, sizeof shape, "%zu,%zu", rows, columns);
    else
        (void)snprintf(shape, sizeof shape, "%zu", rows);
    ArrayText text;
    (void)snprintf(text.at, sizeof text.at,
                   "{\"data\":[%ju,true],\"shape\":[%s],\"typestr\":\"%cf4\",\"version\":3}",
                   (uintmax_t)(uintptr_t)values, shape, __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? '>' : '<');
    return text;
}

static bool set_column(const BoostData *data, const char *name, const float *values, Error *error)
{
    return check(XGDMatrixSetInfoFromInterface(data->matrix, name, describe(values, data->rows, 0).at),
                 error);
}

BoostData *boost_data_new(const Matrix *features, const float *weights, int bins, Error *error)
{
    if (features->rows == 0 || features->columns == 0) {
        error_set(error, ERROR_INPUT, "", "there are no %s to learn from",
                  features->rows ? "features" : "rows");
        return NULL;
    }
    BoostData *data = NEW(BoostData, 1);
    *data = (BoostData){.rows = features->rows, .columns = features->columns, .bins = bins ? bins : 64};
    if (weights)
        data->weights = memcpy(NEW(float, data->rows), weights, data->rows * sizeof *weights);
    ArrayText array = describe(features->values, data->rows, data->columns);
    if (check(XGBSetGlobalConfig("{\"verbosity\":0}"), error) &&
        check(XGDMatrixCreateFromDense(array.at, "{\"missing\":NaN,\"nthread\":1}", &data->matrix), error) &&
        (!weights || set_column(data, "weight", weights, error)))
        return data;
    boost_data_free(data);
    return NULL;
}

void boost_data_free(BoostData *data)
{
    if (!data)
        return;
    if (data->matrix)
        (void)XGDMatrixFree(data->matrix);
    free(data->weights);
    free(data);
}

// The first guess, in the units of the labels. With margins it is the one whose own margin is zero.
static double base_score(const BoostData *data, const float *labels, bool has_margins,
                         BoostObjective objective)
{
    if (has_margins)
        return objective == BOOST_SQUARED_ERROR ? 0 : objective == BOOST_LOGISTIC ? 0.5 : 1;
    double sum = 0;
    double total = 0;
    for (size_t i = 0; i < data->rows; i++) {
        double weight = data->weights ? data->weights[i] : 1;
        sum += weight * labels[i];
        total += weight;
    }
    double mean = total > 0 ? sum / total : 0;
    if (objective == BOOST_SQUARED_ERROR)
        return mean;
    return objective == BOOST_LOGISTIC ? fmin(fmax(mean, 1e-5), 1 - 1e-5) : fmax(mean, 1e-12);
}

static bool configure(BoosterHandle booster, const BoostSettings *settings, int bins, double base,
                      Error *error)
{
    static const char *const objectives[BOOST_OBJECTIVES] = {"reg:squarederror", "binary:logistic",
                                                             "reg:tweedie", "count:poisson", "reg:gamma"};
    const struct {
        const char *name;
        double value;
        bool wanted;
    } numbers[] = {
        {"nthread", 1, true},
        {"seed", (double)((settings->seed ^ settings->seed >> 32) % 1000003), true},
        {"seed_per_iteration", 1, true},
        {"base_score", base, true},
        {"max_bin", bins, true},
        {"lambda", settings->lambda, true},
        {"min_child_weight", settings->min_child_weight, true},
        {"gamma", settings->min_split_gain, true},
        {"max_depth", settings->depth, settings->depth > 0},
        {"eta", settings->learning_rate, settings->learning_rate > 0},
        {"max_delta_step", settings->max_step, settings->max_step > 0},
        {"subsample", settings->row_share, settings->row_share > 0},
        {"colsample_bynode", settings->column_share, settings->column_share > 0},
        {"tweedie_variance_power", settings->tweedie_power,
         settings->objective == BOOST_TWEEDIE && settings->tweedie_power > 0},
    };
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        char value[32];
        (void)snprintf(value, sizeof value, "%.9g", numbers[i].value);
        if (numbers[i].wanted && !check(XGBoosterSetParam(booster, numbers[i].name, value), error))
            return false;
    }
    return check(XGBoosterSetParam(booster, "tree_method", "hist"), error) &&
           check(XGBoosterSetParam(booster, "objective", objectives[settings->objective]), error);
}

static bool train(const BoostData *data, const BoostSettings *settings, double base, Arena *arena, Text *json,
                  Error *error)
{
    BoosterHandle booster = NULL;
    if (!check(XGBSetGlobalConfig("{\"verbosity\":0}"), error) ||
        !check(XGBoosterCreate(&data->matrix, 1, &booster), error))
        return false;
    bool done = configure(booster, settings, data->bins, base, error);
    for (int round = 0; done && round < settings->trees; round++)
        done = check(XGBoosterUpdateOneIter(booster, round, data->matrix), error);
    bst_ulong size = 0;
    const char *bytes = NULL;
    done = done && check(XGBoosterSaveModelToBuffer(booster, "{\"format\":\"json\"}", &size, &bytes), error);
    if (done)
        *json = text_copy(arena, (Text){bytes, size});
    (void)XGBoosterFree(booster);
    return done;
}

bool boost_fit(BoostData *data, const float *labels, const float *margins, const BoostSettings *settings,
               Arena *arena, Boost *model, Error *error)
{
    *model = (Boost){.objective = settings->objective, .ensemble.feature_count = data->columns};
    if (settings->trees < 1)
        return fail_input(error, "boosting needs at least one tree");
    double base = base_score(data, labels, margins != NULL, settings->objective);
    // An empty array clears the margins of an earlier fit.
    ArrayText starts = describe(margins ? margins : labels, margins ? data->rows : 0, 0);
    return set_column(data, "label", labels, error) &&
           check(XGDMatrixSetInfoFromInterface(data->matrix, "base_margin", starts.at), error) &&
           train(data, settings, base, arena, &model->json, error) && boost_parse(model, arena, error);
}

bool boost_fit_examples(const Examples *examples, const BoostSettings *settings, Arena *arena, Boost *model,
                        Error *error)
{
    BoostData *data = boost_data_new(&examples->features, examples->weights, 0, error);
    bool done = data && boost_fit(data, examples->labels, NULL, settings, arena, model, error);
    boost_data_free(data);
    return done;
}
