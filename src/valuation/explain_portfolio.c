#include "rbnsd/explain.h"

#include "backtest_measures.h"

#include <math.h>

// Exact contributions are dear, and interactions dearer, so each list rests on a sample of claims.
enum { MOST_CLAIMS = 1000, MOST_CLAIMS_FOR_PAIRS = 150, MOST_PAIRS_SHOWN = 20 };

typedef enum { SUBJECT_RESERVE, SUBJECT_CLOSURE, SUBJECT_PAIRS } Subject;

typedef struct {
    Text feature, other;
    double size, net; // sums over open claims: of the contributions' sizes, and of the contributions
} Driver;

typedef struct {
    const Training *training;
    const Model *model;
    double *reserves; // the size of each sampled claim's; NaN unless it is open
    double open_claims, reserve;
    Claim claim;
} Study;

typedef struct {
    Dictionary names;
    LIST(Driver) drivers;
    double size; // of all contributions
    Arena arena;
} Tally;

static const Position *open_claim(Study *study, size_t index)
{
    training_open(study->training, index, &study->claim);
    return claim_at(&study->claim, study->training->basis->as_of);
}

static void measure_claims(Study *study)
{
    for (size_t i = 0; i < study->training->count; i++) {
        const Position *position = open_claim(study, i);
        study->reserves[i] =
            position->closed ? NAN : fabs(money_units(model_reserve(study->model, position)));
        if (!position->closed) {
            study->open_claims += study->training->claims[i].weight;
            study->reserve += study->training->claims[i].weight * study->reserves[i];
        }
    }
}

// The claim's part of the sample, from 0 to 1. For money, half the sample goes by the size of the reserve.
static double part_of_sample(const Study *study, size_t index, Subject subject)
{
    double weight = study->training->claims[index].weight;
    if (subject == SUBJECT_CLOSURE || study->reserve == 0)
        return weight / study->open_claims;
    return weight * (1 / study->open_claims + study->reserves[index] / study->reserve) / 2;
}

static void count(Tally *tally, const Contribution *contribution, double weight)
{
    // By both names and the length of the first, which no attribute's name can mimic.
    Text key = text_of(arena_format(&tally->arena, "%zu %.*s%.*s", contribution->feature.size,
                                    (int)contribution->feature.size, contribution->feature.at,
                                    (int)contribution->other.size,
                                    contribution->other.size ? contribution->other.at : ""));
    size_t number = dictionary_add(&tally->names, key);
    if (number == tally->drivers.count)
        LIST_ADD(&tally->drivers, (Driver){text_copy(&tally->names.arena, contribution->feature),
                                           text_copy(&tally->names.arena, contribution->other)});
    tally->drivers.at[number].size += weight * fabs(contribution->amount);
    tally->drivers.at[number].net += weight * contribution->amount;
    tally->size += weight * fabs(contribution->amount);
}

static bool count_claim(Study *study, size_t index, Subject subject, double weight, Tally *tally,
                        Error *error)
{
    const Position *position = open_claim(study, index);
    ExplainDepth depth = subject == SUBJECT_PAIRS ? EXPLAIN_INTERACTIONS : EXPLAIN_EXACT;
    Explanation explanation;
    arena_reset(&tally->arena);
    if (subject == SUBJECT_CLOSURE
            ? !model_explain_closure(study->model, position, 4, &tally->arena, &explanation, error)
            : !model_explain_reserve(study->model, position, depth, &tally->arena, &explanation, error))
        return false;
    for (size_t i = 0; i < explanation.count; i++)
        if (explanation.at[i].amount != 0)
            count(tally, &explanation.at[i], weight);
    return true;
}

// A systematic sample in the order of ids, each claim weighted by the inverse of its chance to be drawn.
static bool count_sample(Study *study, Subject subject, Tally *tally, Error *error)
{
    double draws = subject == SUBJECT_PAIRS ? MOST_CLAIMS_FOR_PAIRS : MOST_CLAIMS;
    double owed = 0.5;
    for (size_t i = 0; i < study->training->count; i++) {
        if (isnan(study->reserves[i]))
            continue;
        double chance = study->open_claims <= draws ? 1 : fmin(1, draws * part_of_sample(study, i, subject));
        owed += chance;
        if (owed < 1)
            continue;
        owed -= 1;
        if (!count_claim(study, i, subject, study->training->claims[i].weight / chance, tally, error))
            return false;
    }
    return true;
}

static int by_size(const void *a, const void *b)
{
    const Driver *left = a;
    const Driver *right = b;
    int order = COMPARE(right->size, left->size);
    order = order ? order : text_compare(left->feature, right->feature);
    return order ? order : text_compare(left->other, right->other);
}

static void describe_tally(const Study *study, Subject subject, Tally *tally, Value *list)
{
    SORT(tally->drivers.at, tally->drivers.count, by_size);
    size_t shown = 0;
    for (size_t i = 0; i < tally->drivers.count; i++) {
        const Driver *driver = &tally->drivers.at[i];
        if (subject == SUBJECT_PAIRS && (!driver->other.size || shown++ >= MOST_PAIRS_SHOWN))
            continue;
        Value *row = value_add_map(list, NULL);
        value_add_text(row, "feature", text_copy(list->arena, driver->feature));
        if (subject == SUBJECT_PAIRS)
            value_add_text(row, "other", text_copy(list->arena, driver->other));
        add_rounded(row, "share", driver->size / tally->size, 4);
        if (subject == SUBJECT_CLOSURE) {
            add_rounded(row, "mean_size", driver->size / study->open_claims, 6);
            add_rounded(row, "mean", driver->net / study->open_claims, 6);
        } else {
            value_add_money(row, "mean_size", money_round(driver->size / study->open_claims));
            value_add_money(row, "mean", money_round(driver->net / study->open_claims));
        }
    }
}

static bool add_drivers(Study *study, Subject subject, Value *list, Value *warnings, Error *error)
{
    static const char *const names[] = {"The reserve's importances", "The closures' importances",
                                        "Interactions"};
    Tally tally = {0};
    bool counted = count_sample(study, subject, &tally, error);
    if (counted)
        describe_tally(study, subject, &tally, list);
    else if (error->kind == ERROR_INPUT)
        value_add_format(warnings, NULL, "%s are left out: %s.", names[subject], error->message);
    dictionary_free(&tally.names);
    free(tally.drivers.at);
    arena_free(&tally.arena);
    return counted || error->kind == ERROR_INPUT;
}

Value *explain_portfolio(const Training *training, const Model *model, Arena *arena, Error *error)
{
    Study study = {training, model, NEW(double, training->count)};
    measure_claims(&study);
    Value *map = value_new(arena, VALUE_MAP);
    value_add_day(map, "as_of", training->basis->as_of);
    value_add_string(map, "method", model->method->name);
    value_add_format(map, "model", "%s", model->id);
    value_add_integer(map, "open_claims", training->experience.open_claims);
    Value *importances = value_add_list(map, "importances");
    Value *interactions = value_add_list(map, "interactions");
    Value *closures = value_add_list(map, "closure_importances");
    Value *warnings = value_add_list(map, "warnings");
    VALUE_EACH (warning, model->warnings)
        value_add_text(warnings, NULL, text_copy(arena, value_text(warning)));
    if (study.open_claims == 0)
        value_add_string(warnings, NULL, "No claim is open, so there is nothing to explain.");
    bool ok = add_drivers(&study, SUBJECT_RESERVE, importances, warnings, error) &&
              (!importances->first || add_drivers(&study, SUBJECT_PAIRS, interactions, warnings, error)) &&
              add_drivers(&study, SUBJECT_CLOSURE, closures, warnings, error);
    free(study.reserves);
    claim_free(&study.claim);
    return ok ? map : NULL;
}
