#include "cli.h"

#include "holdings.h"
#include "rbnsd/explain.h"
#include "rbnsd/log.h"
#include "rbnsd/view.h"

#include <sys/stat.h>

typedef struct {
    const char *claim;   // or NULL for the portfolio
    const char *guessed; // the first operand, unless an option said what it is
    const char *const *paths;
    size_t path_count;
    Day as_of; // or DAY_NONE
} Question;

static bool names_a_file(const char *operand)
{
    struct stat status;
    return strcmp(operand, "-") == 0 || (stat(operand, &status) == 0 && !S_ISDIR(status.st_mode));
}

static bool refuse_ambiguity(const char *operand, Error *error)
{
    return fail_input(error,
                      "%s could be a claim or a file; write --claim %s for the claim, or add --portfolio for "
                      "the file",
                      operand, operand);
}

// The first operand is a claim's id, unless a file has that name.
static bool read_question(const Call *call, Question *question, Error *error)
{
    *question =
        (Question){call_option(call, "claim"), NULL, call->operands.at, call->operands.count, DAY_NONE};
    bool whole = call_option(call, "portfolio");
    if (question->claim && whole)
        return fail_input(error, "give --claim or --portfolio, not both");
    if (!question->claim && !whole && question->path_count) {
        question->guessed = question->paths[0];
        if (!names_a_file(question->guessed)) {
            question->claim = *question->paths++;
            question->path_count--;
        } else if (!strpbrk(question->guessed, "./") && strcmp(question->guessed, "-") != 0) {
            return refuse_ambiguity(question->guessed, error);
        }
    }
    return call_day(call, "as-of", false, &question->as_of, error);
}

static bool find_claim(Portfolio *portfolio, const Question *question, Buffer *history, Error *error)
{
    const char *id = question->claim ? question->claim : question->guessed;
    if (id && !portfolio->find(portfolio, text_of(id), history, error))
        return false;
    if (!question->claim)
        return history->size == 0 || refuse_ambiguity(id, error);
    return history->size || fail_input(error, "there is no claim %s%s", id,
                                       question->guessed ? ", and no file of that name" : "");
}

static Model *fit_model(const Call *call, Portfolio *portfolio, Day as_of, Error *error)
{
    Day first = DAY_NONE;
    if (as_of == DAY_NONE && !portfolio_span(portfolio, &first, &as_of, error))
        return NULL;
    if (as_of == DAY_NONE) {
        error_set(error, ERROR_INPUT, "", "there are no events");
        return NULL;
    }
    const Method *method = method_find(text_of(call->settings->model.method), false, error);
    Basis *basis = method ? basis_new(call->settings, as_of, error) : NULL;
    Training *training = basis ? training_gather(portfolio, basis, false, error) : NULL;
    Model *model = training ? model_fit(method, training, error) : NULL;
    training_free(training);
    basis_free(basis);
    return model;
}

// As the daemon scores it: as of its latest event, where that is after the valuation.
static Day live_day(const Model *model, Text id, Text history)
{
    Claim claim = {0};
    Day day = claim_open(&claim, id, history, DAY_LAST, "") ? claim.last_day : DAY_NONE;
    claim_free(&claim);
    return MAX(day, model->basis->as_of);
}

// The model behind the published figures, where there is one for the date and no other was asked for.
static bool load_published_model(const Call *call, const Question *question, Model **model, Error *error)
{
    bool latest = question->as_of == DAY_NONE;
    if (question->path_count || call_option(call, "method"))
        return true;
    if (!call_stored_model(call, latest ? DAY_LAST : question->as_of, model, error))
        return false;
    if (*model && !latest && (*model)->basis->as_of != question->as_of) {
        model_free(*model);
        *model = NULL;
    }
    return true;
}

// With the group's model at hand, one claim needs only its own partition.
static Portfolio *open_claims(const Call *call, const Question *question, const Model *model, Error *error)
{
    if (question->claim && !question->path_count && model && call_is_on_member(call))
        return member_portfolio_around(call, text_of(question->claim), error);
    return call_portfolio(call, question->paths, question->path_count, error);
}

static Value *answer(Call *call, Portfolio *portfolio, const Question *question, const Model *model,
                     Text history, Error *error)
{
    if (question->claim) {
        Text id = text_of(question->claim);
        Day day = question->as_of == DAY_NONE ? live_day(model, id, history) : question->as_of;
        return explain_claim(model, id, history, day, &call->arena, error);
    }
    Training *training = training_gather(portfolio, model->basis, false, error);
    Value *explained = training ? explain_portfolio(training, model, &call->arena, error) : NULL;
    training_free(training);
    return explained;
}

static bool print(Call *call, const Value *explained, Error *error)
{
    if (call->format == FORMAT_JSON)
        return call_print(call, explained, NULL, error);
    if (call->format == FORMAT_CSV)
        return call_print(call, explained, view_explanation_rows(explained, &call->arena), error);
    return call_print(call, view_explanation(explained, &call->arena), NULL, error);
}

static bool run(Call *call, Error *error)
{
    Question question;
    if (!read_question(call, &question, error))
        return false;
    Model *model = NULL;
    Portfolio *portfolio = load_published_model(call, &question, &model, error)
                               ? open_claims(call, &question, model, error)
                               : NULL;
    if (!portfolio && question.guessed && (question.path_count || !call_is_on_member(call)))
        log_info(question.claim ? "%s was taken for a claim, since no file has that name"
                                : "%s was taken for a file; --claim would name a claim",
                 question.guessed);
    Buffer history = {0};
    bool found = portfolio && find_claim(portfolio, &question, &history, error);
    if (found && !model)
        model = fit_model(call, portfolio, question.as_of, error);
    const Value *explained =
        found && model ? answer(call, portfolio, &question, model, buffer_text(&history), error) : NULL;
    model_free(model);
    buffer_free(&history);
    portfolio_free(portfolio);
    return explained && print(call, explained, error);
}

static const Option options[] = {
    {"as-of", "DATE", "The date; by default that of the latest event"},
    {"method", "NAME", "The reserving method", "model.method"},
    {"claim", "ID", "The claim; every operand is then a file"},
    {"portfolio", NULL, "No claim; every operand is then a file"},
    {0},
};

const Command command_explain = {
    .name = "explain",
    .topic = TOPIC_VALUATION,
    .operands = "[CLAIM] [FILE...]",
    .summary = "Show why a claim has its reserve, or what drives the portfolio's",
    .description =
        "The first operand is a claim's id unless a file has that name. With no file, the store is\n"
        "read, and the daemon's own model is explained if it has one for the date.",
    .options = options,
    .most_operands = SIZE_MAX,
    .reads_events = true,
    .run = run,
};
