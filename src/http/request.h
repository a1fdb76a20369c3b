// A request and its answer, with no socket in sight: the whole answer is made before any of it is sent.
#pragma once

#include "rbnsd/engine.h"

enum {
    HTTP_OK = 200,
    HTTP_BAD_REQUEST = 400,
    HTTP_UNAUTHORIZED = 401,
    HTTP_FORBIDDEN = 403,
    HTTP_NOT_FOUND = 404,
    HTTP_METHOD_NOT_ALLOWED = 405,
    HTTP_CONTENT_TOO_LARGE = 413,
    HTTP_URI_TOO_LONG = 414,
    HTTP_SERVER_ERROR = 500,
    HTTP_UNAVAILABLE = 503,
};

typedef struct {
    Text name, value;
} Parameter;

typedef struct Api Api;

typedef struct {
    Api *api;
    Text path;
    LIST(Parameter) parameters;
    bool authorized;

    int status;
    const char *content_type;
    Buffer body;
    Arena arena;
} Request;

// Answers with {"error": message}, unless the request has been refused already.
void request_refuse(Request *request, int status, const char *format, ...) PRINTF_LIKE(3, 4);
void request_answer(Request *request, const char *content_type, Text body);
void request_answer_json(Request *request, const Value *value);
void request_free(Request *request);

static inline bool request_is_refused(const Request *request)
{
    return request->status > HTTP_OK;
}
