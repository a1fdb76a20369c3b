#include "cli.h"

#include "rbnsd/likelihood_ratio.h"

static bool run(Call *call, Error *error)
{
    Day as_of = DAY_NONE;
    if (!call_day(call, "as-of", true, &as_of, error))
        return false;
    double level = 0.05;
    const char *given = call_option(call, "level");
    if (given && !(text_to_real(text_of(given), &level) && level > 0 && level < 1))
        return fail_input(error, "--level must lie between 0 and 1, such as 0.05");
    Basis *basis = basis_new(call->settings, as_of, error);
    Portfolio *portfolio =
        basis ? call_portfolio(call, call->operands.at, call->operands.count, error) : NULL;
    Training *training = portfolio ? training_gather(portfolio, basis, false, error) : NULL;
    const Value *result = training ? likelihood_ratio_test(training, level, &call->arena, error) : NULL;
    training_free(training);
    portfolio_free(portfolio);
    basis_free(basis);
    return result && call_print(call, result, value_get(result, "tests"), error);
}

static const Option options[] = {
    {"as-of", "DATE", "The valuation date; later events are not used"},
    {"level", "CHANCE", "The accepted chance of a false alarm; 0.05 by default"},
    {0},
};

const Command command_likelihood_ratio = {
    .name = "likelihood-ratio",
    .topic = TOPIC_VALUATION,
    .operands = "[FILE...] --as-of DATE",
    .summary = "Test whether the claims' attributes say more than a triangle does",
    .description =
        "It favours individual reserving if the attributes help to predict whether a claim is paid in a\n"
        "period, or how much, once its report period and its development period are known.",
    .options = options,
    .most_operands = SIZE_MAX,
    .reads_events = true,
    .run = run,
};
