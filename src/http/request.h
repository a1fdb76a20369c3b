// A request and its answer, with no socket in sight: the whole answer is made before any of it is sent.
#pragma once

#include "rbnsd/member.h"

enum {
    HTTP_OK = 200,
    HTTP_TEMPORARY_REDIRECT = 307,
    HTTP_BAD_REQUEST = 400,
    HTTP_UNAUTHORIZED = 401,
    HTTP_FORBIDDEN = 403,
    HTTP_NOT_FOUND = 404,
    HTTP_METHOD_NOT_ALLOWED = 405,
    HTTP_CONTENT_TOO_LARGE = 413,
    HTTP_URI_TOO_LONG = 414,
    HTTP_MISDIRECTED = 421,
    HTTP_SERVER_ERROR = 500,
    HTTP_UNAVAILABLE = 503,
};

typedef struct {
    Text name, value;
} Parameter;

typedef struct {
    const char *name, *value;
} Header;

typedef struct Api Api;

typedef struct {
    Api *api;
    Engine *engine;
    Text path;
    Text subject; // the part of the path that stands for a route's *
    LIST(Parameter) parameters;
    bool authorized;

    int status;
    const char *content_type;
    Buffer body;
    const char *total_count; // of a list's rows, over all its pages
    Header header;           // one more, if it has a name
    Value *particulars;      // a map that a refusal adds its error to, or NULL
    Arena arena;
} Request;

// Answers with {"error": message}, unless the request has been refused already.
void request_refuse(Request *request, int status, const char *format, ...) PRINTF_LIKE(3, 4);
void request_fail(Request *request, const Error *error); // the daemon's fault, so it is logged too
// Ends the transaction. False, with the request refused, if it failed.
bool request_end_reading(Request *request, Transaction *transaction);
void request_answer(Request *request, const char *content_type, Text body);
void request_answer_json(Request *request, const Value *value);
void request_free(Request *request);

static inline bool request_is_refused(const Request *request)
{
    return request->status > HTTP_OK;
}

// Each refuses the request if the value is bad. Check `request_is_refused` once, after the last.
Text parameter_text(const Request *request, const char *name); // empty if absent
int64_t parameter_integer(Request *request, const char *name, int64_t initial, int64_t least, int64_t most);
int parameter_choice(Request *request, const char *name,
                     const char *choices);                               // its place; the first if absent
bool parameter_money(Request *request, const char *name, Money *amount); // false if absent
Day parameter_day(Request *request, const char *name);                   // DAY_NONE if absent
// Refuses a name that is not listed, or is given twice, since a mistyped filter would give wrong figures.
void parameters_check(Request *request, const char *names);
