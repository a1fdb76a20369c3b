#include "cli.h"

#include "rbnsd/log.h"
#include "rbnsd/triangle_data.h"

#include <math.h>

enum { USUAL_SIMULATIONS = 10000, MOST_SIMULATIONS = 100000 };

typedef enum { METHOD_MACK, METHOD_BOOTSTRAP, METHOD_GLM } TriangleMethod;

static const char *const method_names[] = {"mack", "bootstrap", "glm", NULL};
static const char *const family_names[] = {"odp", "gamma", "tweedie", NULL};
static const char *const origin_names[] = {"accident", "report", NULL};
static const char *const period_names[] = {"year", "quarter", NULL};

typedef struct {
    bool build;
    int method, measure;
    TriangleModel model;
    Tail tail;
    TrianglePlan plan;
} Request;

// These leave the value as it is if the option is absent.
static bool read_choice(const Call *call, const char *name, const char *const *choices, int *choice,
                        Error *error)
{
    const char *given = call_option(call, name);
    Buffer listed = {0};
    bool found = !given;
    for (int i = 0; !found && choices[i]; i++) {
        found = strcmp(given, choices[i]) == 0;
        *choice = i;
        buffer_format(&listed, "%s%s", i ? ", " : "", choices[i]);
    }
    if (!found)
        error_set(error, ERROR_INPUT, "", "--%s: \"%s\" is not one of: %s", name, given,
                  buffer_string(&listed));
    buffer_free(&listed);
    return found;
}

static bool read_real(const Call *call, const char *name, double least, double most, double *value,
                      Error *error)
{
    const char *given = call_option(call, name);
    return !given || (text_to_real(text_of(given), value) && *value >= least && *value <= most) ||
           fail_input(error, "--%s: \"%s\" is not a number from %g to %g", name, given, least, most);
}

// An option that would change nothing is refused, lest a reader think that it was applied.
static bool check_options(const Call *call, const Request *request, Error *error)
{
    bool has_tail = call_option(call, "tail");
    const struct {
        const char *names;
        bool apply;
        const char *to;
    } rules[] = {
        {"by,period,categories,skip-bad-rows", request->build, "--build"},
        {"incremental,columns", !request->build, "the file of a triangle"},
        {"tail", request->method == METHOD_MACK && (!request->build || call_option(call, "method")),
         "--method mack"},
        {"tail-se,tail-sigma", has_tail, "--tail"},
        {"family,simulations", request->method != METHOD_MACK, "--method bootstrap or glm"},
        {"power", request->model.family == FAMILY_TWEEDIE, "--family tweedie"},
    };
    for (size_t i = 0; i < call->options.count; i++)
        for (size_t rule = 0; rule < COUNT_OF(rules); rule++)
            if (!rules[rule].apply && text_lists(rules[rule].names, text_of(call->options.at[i].name)))
                return fail_input(error, "--%s goes with %s", call->options.at[i].name, rules[rule].to);
    return request->build || call->operands.count == 1 ||
           fail_input(error, "give the file of one triangle, or --build and files of events");
}

static bool read_model(const Call *call, Request *request, Error *error)
{
    const char *tail = call_option(call, "tail");
    request->tail = (Tail){tail && strcmp(tail, "fit") == 0, 1, NAN, NAN};
    int family = FAMILY_ODP;
    double power = 1.5;
    if (!read_choice(call, "method", method_names, &request->method, error) ||
        !read_choice(call, "family", family_names, &family, error) ||
        !read_real(call, "power", 1.01, 1.99, &power, error) ||
        !(request->tail.fitted || read_real(call, "tail", 0.01, 100, &request->tail.factor, error)) ||
        !read_real(call, "tail-se", 0, 100, &request->tail.se, error) ||
        !read_real(call, "tail-sigma", 0, 1e9, &request->tail.sigma, error))
        return false;
    bool is_bootstrap = request->method == METHOD_BOOTSTRAP;
    int64_t simulations = is_bootstrap ? USUAL_SIMULATIONS : 0;
    if (!call_integer(call, "simulations", is_bootstrap ? 2 : 0, MOST_SIMULATIONS, &simulations, error))
        return false;
    request->model = (TriangleModel){(TriangleFamily)family, power, (size_t)simulations,
                                     (uint64_t)call->settings->model.seed};
    return true;
}

static bool read_request(const Call *call, Request *request, Error *error)
{
    request->build = call_option(call, "build");
    request->measure = MEASURE_NET_PAID;
    int by = 0;
    int period = 0;
    Day as_of = DAY_NONE;
    if (!request->build && call->operands.count == 0)
        return fail_input(error, "give the file of a triangle, or --build to make one from the store");
    if (!read_model(call, request, error) || !check_options(call, request, error) ||
        !read_choice(call, "by", origin_names, &by, error) ||
        !read_choice(call, "period", period_names, &period, error) ||
        !(!request->build || read_choice(call, "measure", measure_names, &request->measure, error)) ||
        !call_day(call, "as-of", request->build, &as_of, error))
        return false;
    request->plan = (TrianglePlan){as_of, period ? 3 : 12, call->settings->valuation.year_end, by == 1,
                                   call->settings->model.categories};
    return true;
}

static bool run_method(const Request *request, const Triangle *triangle, Arena *arena, Projection *projection,
                       Error *error)
{
    if (request->method == METHOD_MACK)
        return triangle_mack(triangle, &request->tail, arena, projection, error);
    if (request->method == METHOD_BOOTSTRAP)
        return triangle_bootstrap(triangle, &request->model, arena, projection, error);
    return triangle_glm(triangle, &request->model, arena, projection, error);
}

// The origins and their total, for a spreadsheet.
static Value *csv_rows(const Value *report, Arena *arena)
{
    Value *rows = value_new(arena, VALUE_LIST);
    VALUE_EACH (origin, value_get(report, "origins")) {
        Value *row = arena_copy(arena, origin, sizeof *origin);
        row->next = NULL;
        value_attach(rows, NULL, row);
    }
    Value *total = value_add_map(rows, NULL);
    value_add_string(total, "origin", "total");
    for (const Value *field = value_first(value_first(rows))->next; field; field = field->next) {
        const char *key = text_copy(arena, field->key).at;
        const Value *sum = value_get(report, key);
        if (sum && sum->type == VALUE_MONEY)
            value_add_money(total, key, sum->money);
        else
            value_add_null(total, key);
    }
    return rows;
}

static bool project_and_print(Call *call, const Request *request, const Triangle *triangle, Value *warnings,
                              Error *error)
{
    Projection projection;
    if (!run_method(request, triangle, &call->arena, &projection, error)) {
        VALUE_EACH (warning, warnings) // they often say why
            log_warning("%.*s", (int)value_text(warning).size, value_text(warning).at);
        return !request->build && fail_at(error, "%s", call->operands.at[0]);
    }
    Value *report = value_new(&call->arena, VALUE_MAP);
    value_add_string(report, "method", method_names[request->method]);
    if (request->method != METHOD_MACK)
        value_add_string(report, "family", family_names[request->model.family]);
    if (request->model.family == FAMILY_TWEEDIE)
        value_add_real(report, "power", request->model.tweedie_power);
    if (projection.simulations)
        value_add_integer(report, "seed", call->settings->model.seed);
    if (triangle->measure)
        value_add_string(report, "measure", triangle->measure);
    if (triangle->measure && strcasestr(triangle->measure, "incurred"))
        value_add_string(warnings, NULL,
                         "the reserve of an incurred triangle comes on top of the case reserves");
    projection_report(triangle, &projection, report, warnings);
    value_attach(report, "warnings", warnings);
    return call_print(call, report, csv_rows(report, &call->arena), error);
}

static bool print_run_off(Call *call, const Request *request, const RunOff *run_off, Value *warnings,
                          Error *error)
{
    Value *report = value_new(&call->arena, VALUE_MAP);
    value_add_day(report, "as_of", request->plan.as_of);
    value_add_string(report, "by", origin_names[request->plan.by_report]);
    value_add_string(report, "period", period_names[request->plan.months == 3]);
    if (request->plan.categories[0])
        value_add_string(report, "categories", request->plan.categories);
    Value *cells = run_off_long(run_off, &call->arena);
    if (call->format == FORMAT_TABLE)
        value_attach(report, measure_names[request->measure],
                     run_off_wide(run_off, (Measure)request->measure, &call->arena));
    else
        value_attach(report, "cells", cells);
    value_attach(report, "warnings", warnings);
    return call_print(call, report, cells, error);
}

static bool run(Call *call, Error *error)
{
    Request request = {0};
    if (!read_request(call, &request, error))
        return false;
    Value *warnings = value_new(&call->arena, VALUE_LIST);
    Triangle triangle;
    if (!request.build) {
        TriangleFile file = {call->operands.at[0], call_option(call, "columns"), call_option(call, "measure"),
                             request.plan.as_of, call_option(call, "incremental")};
        return triangle_read(call->settings, &file, &triangle, warnings, error) &&
               project_and_print(call, &request, &triangle, warnings, error);
    }
    RunOff run_off;
    Portfolio *portfolio = call_portfolio(call, call->operands.at, call->operands.count, error);
    bool built = portfolio && run_off_build(portfolio, &request.plan, &run_off, warnings, error);
    portfolio_free(portfolio);
    if (!built || !call_option(call, "method"))
        return built && print_run_off(call, &request, &run_off, warnings, error);
    triangle = run_off_triangle(&run_off, (Measure)request.measure, &call->arena);
    return project_and_print(call, &request, &triangle, warnings, error);
}

static const Option options[] = {
    {"method", "NAME", "mack (the default for a file), bootstrap or glm"},
    {"family", "NAME", "odp (the default), gamma, or for the GLM tweedie"},
    {"power", "P", "The Tweedie variance power; 1.5 unless given"},
    {"simulations", "N", "10,000 for the bootstrap and none for the GLM, unless given"},
    {"seed", "N", "The seed of the simulations", "model.seed"},
    {"tail", "FACTOR", "Mack's development past the last age: a factor, or \"fit\""},
    {"tail-se", "SE", "The tail's standard error; estimated unless given"},
    {"tail-sigma", "SIGMA", "The tail's sigma, likewise"},
    {"incremental", NULL, "The file holds each period's amounts, not running totals"},
    {"columns", "ORIGIN,AGE", "A long file's columns, where their names are unusual"},
    {"measure", "NAME", "A long file's column of amounts, or what to build: net_paid, incurred, reported..."},
    {"build", NULL, "Build triangles from files of events, or with none from the store"},
    {"as-of", "DATE", "The valuation date; later events or valuations are not used"},
    {"by", "ORIGIN", "Build by accident (the default) or report period"},
    {"period", "PERIOD", "Build by year (the default) or quarter"},
    {"categories", "NAMES", "Build from money of these categories only", "valuation.categories"},
    {0},
};

const Command command_triangle = {
    .name = "triangle",
    .topic = TOPIC_VALUATION,
    .operands = "FILE | --build [EVENTS...] --as-of DATE",
    .summary = "Project a run-off triangle, or build triangles from claims",
    .description =
        "FILE is wide (a row for each origin, a column for each age) or long (a row for each cell).\n"
        "--build alone prints triangles: one as a table, or all as CSV or JSON. With --method it\n"
        "projects one of them.",
    .options = options,
    .most_operands = SIZE_MAX,
    .reads_events = true,
    .run = run,
};
