#include "request.h"

Text parameter_text(const Request *request, const char *name)
{
    for (size_t i = 0; i < request->parameters.count; i++)
        if (text_is(request->parameters.at[i].name, name))
            return request->parameters.at[i].value;
    return TEXT("");
}

int64_t parameter_integer(Request *request, const char *name, int64_t initial, int64_t least, int64_t most)
{
    Text text = parameter_text(request, name);
    int64_t number;
    if (!text.size)
        return initial;
    if (text_to_integer(text, &number) && number >= least && number <= most)
        return number;
    request_refuse(request, HTTP_BAD_REQUEST, "%s: %.*s is not a whole number from %s to %s", name,
                   TEXT_SHOWN(text), count_grouped(least).at, count_grouped(most).at);
    return initial;
}

int parameter_choice(Request *request, const char *name, const char *choices)
{
    Text text = parameter_text(request, name);
    Text rest = text_of(choices);
    Text choice;
    for (int place = 0; text_split(&rest, ',', &choice); place++)
        if (!text.size || text_equal(text, choice))
            return place;
    request_refuse(request, HTTP_BAD_REQUEST, "%s: %.*s is not one of %s", name, TEXT_SHOWN(text), choices);
    return 0;
}

bool parameter_money(Request *request, const char *name, Money *amount)
{
    Text text = parameter_text(request, name);
    Error error;
    if (text.size && !money_parse(text, amount, &error))
        request_refuse(request, HTTP_BAD_REQUEST, "%s: %s", name, error.message);
    return text.size > 0;
}

Day parameter_day(Request *request, const char *name)
{
    Text text = parameter_text(request, name);
    Day day = DAY_NONE;
    Error error;
    if (text.size && !day_parse(text, &day, NULL, &error))
        request_refuse(request, HTTP_BAD_REQUEST, "%s: %s", name, error.message);
    return day;
}

void parameters_check(Request *request, const char *names)
{
    for (size_t i = 0; i < request->parameters.count && !request_is_refused(request); i++) {
        Text name = request->parameters.at[i].name;
        if (!text_lists(names, name))
            request_refuse(request, HTTP_BAD_REQUEST, "unknown parameter %.*s; this path takes %s",
                           TEXT_SHOWN(name), names[0] ? names : "none");
        for (size_t earlier = 0; earlier < i; earlier++)
            if (text_equal(request->parameters.at[earlier].name, name))
                request_refuse(request, HTTP_BAD_REQUEST, "%.*s is given twice", TEXT_SHOWN(name));
    }
}
