#include "census.h"
#include "status.h"
#include "suspects.h"
#include "xgb.h"

#include "rbnsd/parallel.h"

#include <assert.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#define FALLS_BACK ". The reserve falls back to case reserves, then averages."

enum { CHECKED_CLAIMS = 500 };

static void warn_of_unknown_names(Model *model, const Survey *survey, const char *setting, const char *names)
{
    Text rest = text_of(names);
    for (Text name; text_split(&rest, ',', &name);)
        if (name.size && dictionary_find(&survey->names, name) == DICTIONARY_ABSENT)
            model_warn(model, "%s names %.*s, but no claim has that attribute.", setting, TEXT_SHOWN(name));
}

static void warn_of_index(Model *model)
{
    const Basis *basis = model->basis;
    if (basis->index.count == 0 && basis->settings->model.index_path[0])
        model_warn(model, "The price index starts after the valuation date, so inflation is left out.");
    else if (basis->index.count &&
             basis->index.days[basis->index.count - 1] < day_add_months(basis->as_of, -12))
        model_warn(model,
                   "The price index's last point by the valuation date is of %s. Prices go on from there at "
                   "the rate of the year before it.",
                   day_text(basis->index.days[basis->index.count - 1]).at);
}

static void survey_claims(Model *model, const Training *training)
{
    Survey survey = {0};
    Claim claim = {0};
    for (size_t i = 0; i < training->count; i++) {
        training_open(training, i, &claim);
        survey.claim = i;
        for (size_t e = 0; e < claim.events.count && claim.events.at[e].day <= training->basis->as_of; e++) {
            survey_add(&survey, claim.events.at[e].attributes, claim.events.at[e].attribute_count);
            model->has_snapshots |= claim.events.at[e].type == EVENT_POSITION;
        }
    }
    claim_free(&claim);
    const ModelSettings *settings = &training->basis->settings->model;
    warn_of_unknown_names(model, &survey, "model.ignore", settings->ignore);
    warn_of_unknown_names(model, &survey, "model.numeric", settings->numeric);
    warn_of_unknown_names(model, &survey, "model.categorical", settings->categorical);
    model->schema = survey_finish(&survey, settings, &model->arena);
}

static void archive_content(Archive *archive, Model *model)
{
    basis_archive(archive, &model->basis, SCOPE_MODEL);
    schema_archive(archive, &model->schema);
    value_archive(archive, &model->summary);
    value_archive(archive, &model->warnings);
    if (archive->damaged)
        return;
    if (model->method->archive)
        model->method->archive(archive, model);
    if (!model->method->closure)
        status_archive(archive, model);
}

static void name_by_content(Model *model)
{
    Buffer bytes = {0};
    Archive archive = archive_saving(&bytes);
    archive_content(&archive, model);
    model->id = arena_format(&model->arena, "%s-%s-%08x", model->method->name,
                             day_text(model->basis->as_of).at, (uint32_t)text_hash(buffer_text(&bytes), 0));
    buffer_free(&bytes);
}

Model *model_start(const Method *method, const Training *training)
{
    Model *model = NEW(Model, 1);
    model->method = method;
    model->basis = basis_copy(training->basis, training->basis->as_of);
    model->warnings = value_new(&model->arena, VALUE_LIST);
    warn_of_index(model);
    survey_claims(model, training);
    for (size_t i = 0; i < model->schema.warning_count; i++)
        model_warn(model, "%s", model->schema.warnings[i]);
    model->summary = value_new(&model->arena, VALUE_MAP);
    value_add_integer(model->summary, "feature_version", FEATURE_VERSION);
    value_add_integer(model->summary, "claims", training->experience.claims);
    value_add_integer(model->summary, "sampled_claims", (int64_t)training->count);
    return model;
}

static bool is_amount(double reserve)
{
    return fabs(reserve) < 1e18; // which NaN is not
}

static bool is_chance(double chance)
{
    return chance >= 0 && chance <= 1 + 1e-9;
}

static bool is_closure(Closure closure)
{
    return is_chance(closure.in_one_quarter) && is_chance(closure.in_four_quarters);
}

static bool can_be_paid(const Model *model, const Position *position)
{
    return position->known && position->day < basis_horizon(model->basis, position);
}

static bool check_predictions(const Model *model, const Training *training, Error *error)
{
    const Method *method = model->method;
    Claim claim = {0};
    bool sound = true;
    for (size_t i = 0; sound && i < training->count; i += training->count / CHECKED_CLAIMS + 1) {
        training_open(training, i, &claim);
        const Position *position = claim_at(&claim, model->basis->as_of);
        sound = (!can_be_paid(model, position) || is_amount(method->reserve(model, position))) &&
                (!method->closure || is_closure(method->closure(model, position)));
    }
    claim_free(&claim);
    return sound || fail_input(error, "its fit gives figures that are out of all range");
}

typedef struct {
    Model *model;
    Model status; // a copy with an arena of its own, in which the status model is fitted meanwhile
    const Training *training;
    bool fitted;
    Error cause;
} Fitting;

static bool fit_part(void *context, size_t part, Error *error)
{
    Fitting *fitting = context;
    if (part == 1)
        return status_fit(&fitting->status, fitting->training, error);
    const Method *method = fitting->model->method;
    fitting->fitted = !method->fit || method->fit(fitting->model, fitting->training, &fitting->cause);
    return true;
}

static bool fit_side_by_side(Model *model, const Training *training, Error *error)
{
    bool needs_rows = !model->method->closure || model->method->fit == xgb_fit;
    Census census = needs_rows ? census_take(model, training) : (Census){0};
    model->census = &census;
    Fitting fitting = {model, *model, training};
    fitting.status.arena = (Arena){0};
    bool ok = parallel_run(training->basis->settings->model.threads, model->method->closure ? 1 : 2, fit_part,
                           &fitting, error);
    census_free(&census);
    model->census = NULL;
    arena_adopt(&model->arena, &fitting.status.arena);
    model->status = fitting.status.status;
    if (ok && !fitting.fitted)
        *error = fitting.cause;
    return ok && fitting.fitted;
}

Model *model_fit(const Method *method, const Training *training, Error *error)
{
    Model *model = model_start(method, training);
    bool ok = fit_side_by_side(model, training, error) && check_predictions(model, training, error);
    if (!ok && error->kind == ERROR_INPUT) {
        model_free(model);
        model = model_start(&method_fallback, training);
        model_warn(model, "%s cannot use this data: %s" FALLS_BACK, method->name, error->message);
        ok = fit_side_by_side(model, training, error);
    }
    if (!ok) {
        model_free(model);
        return NULL;
    }
    value_add_string(model->summary, "status_model",
                     model->method->closure || model->method == &method_xgb ? "own" : "borrowed");
    suspects_warn(model, training);
    name_by_content(model);
    return model;
}

Model *model_before_any_fit(const Settings *settings)
{
    Basis basis = {.as_of = DAY_FIRST, .settings = settings_copy(settings)};
    Error error;
    Model *model = model_fit(&method_fallback, &(Training){.basis = &basis}, &error);
    assert(model);
    model->id = "fallback";
    settings_free(basis.settings);
    return model;
}

Text model_fallback_cause(const Model *model)
{
    VALUE_EACH (warning, model->warnings) {
        Text cause = text_before(value_text(warning), FALLS_BACK);
        if (cause.size < value_text(warning).size)
            return cause;
    }
    return TEXT("");
}

bool model_suits(const Model *model, const Settings *settings, Error *error)
{
    const ModelSettings *own = &model->basis->settings->model;
    if (strcmp(own->categories, settings->model.categories) != 0)
        return fail_input(error, "%s was fitted with valuation.categories = \"%s\"", model->id,
                          own->categories);
    return own->horizon_years == settings->model.horizon_years ||
           fail_input(error, "%s was fitted with another model.horizon_years", model->id);
}

void model_warn(Model *model, const char *format, ...)
{
    char sentence[2048];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    value_add_format(model->warnings, NULL, "%s", sentence);
}

void model_save(const Model *model, Buffer *out)
{
    Archive archive = archive_saving(out);
    archive_int(&archive, &(int){FEATURE_VERSION});
    archive_text(&archive, &(Text){model->id, strlen(model->id)});
    archive_text(&archive, &(Text){model->method->name, strlen(model->method->name)});
    archive_content(&archive, (Model *)model); // saving only reads
}

Model *model_load(Text bytes, Error *error)
{
    Model *model = NEW(Model, 1);
    Archive archive = archive_loading(bytes, &model->arena);
    Text id;
    Text method;
    int version = 0;
    archive_int(&archive, &version);
    archive_text(&archive, &id);
    if (!archive.damaged && version > FEATURE_VERSION) {
        error_set(
            error, ERROR_FAILURE, "",
            "the stored model %.*s has feature version %d, and this release reads up to %d; use the newer "
            "release that fitted it",
            TEXT_SHOWN(id), version, FEATURE_VERSION);
        model_free(model);
        return NULL;
    }
    archive.damaged |= version != FEATURE_VERSION;
    archive_text(&archive, &method);
    model->id = id.at;
    model->method =
        text_is(method, method_fallback.name) ? &method_fallback : method_find(method, true, error);
    if (model->method)
        archive_content(&archive, model);
    if (model->method && !archive.damaged && archive.in.size == 0)
        return model;
    error_set(error, ERROR_FAILURE, "", "the stored model %.*s is damaged; restore a backup", TEXT_SHOWN(id));
    model_free(model);
    return NULL;
}

void model_free(Model *model)
{
    if (!model)
        return;
    basis_free(model->basis);
    arena_free(&model->arena);
    free(model);
}

static Money reserve_of(const Model *model, Scored *scored)
{
    const Position *position = scored->position;
    if (!can_be_paid(model, position))
        return 0;
    double reserve =
        model->method == &method_xgb ? xgb_reserve(model, scored) : model->method->reserve(model, position);
    // One freak claim must not stop a daemon.
    return money_round(is_amount(reserve) ? reserve : money_units(position->case_reserve));
}

Money model_reserve(const Model *model, const Position *position)
{
    Scored scored;
    scored_start(&scored, position);
    Money reserve = reserve_of(model, &scored);
    scored_free(&scored);
    return reserve;
}

Figures model_score(const Model *model, const Position *position)
{
    if (!position->known)
        return (Figures){.closure = {1, 1}, .closed = true};
    Scored scored;
    scored_start(&scored, position);
    Closure closure =
        model->method->closure ? model->method->closure(model, position) : status_closure(model, &scored);
    Money reserve = reserve_of(model, &scored);
    scored_free(&scored);
    if (!is_closure(closure))
        closure = (Closure){position->closed, position->closed};
    return (Figures){position->paid,
                     position->recovered,
                     position->case_reserve,
                     reserve,
                     {round(1e4 * closure.in_one_quarter) / 1e4, round(1e4 * closure.in_four_quarters) / 1e4},
                     position->closed};
}

bool model_explain_reserve(const Model *model, const Position *position, ExplainDepth depth, Arena *arena,
                           Explanation *explanation, Error *error)
{
    *explanation = (Explanation){0};
    if (!model->method->explain)
        return fail_input(error, "%s has no contributions to show", model->method->name);
    return model_reserve(model, position) == 0 ||
           model->method->explain(model, position, depth, arena, explanation, error);
}

bool model_explain_closure(const Model *model, const Position *position, int quarters, Arena *arena,
                           Explanation *explanation, Error *error)
{
    (void)error;
    Closure closure = model_score(model, position).closure;
    *explanation = position->known && model->status
                       ? status_explain(model, position, quarters, arena)
                       : (Explanation){quarters == 1 ? closure.in_one_quarter : closure.in_four_quarters};
    return true;
}

size_t model_trees(const Model *model, Arena *arena, ExportedTrees **trees)
{
    ExportedTrees *own = NULL;
    size_t count = model->method->trees ? model->method->trees(model, arena, &own) : 0;
    *trees = ARENA_NEW(arena, ExportedTrees, count + STATUS_TREE_SETS);
    for (size_t i = 0; i < count; i++)
        (*trees)[i] = own[i];
    return count + (model->status ? status_trees(model, *trees + count) : 0);
}
