#include "request.h"

#include "rbnsd/codec.h"
#include "rbnsd/log.h"

#include <stdarg.h>
#include <stdio.h>

static void write_json(Request *request, const Value *value)
{
    request->content_type = "application/json";
    request->body.size = 0;
    json_encode(value, &request->body);
    buffer_add_byte(&request->body, '\n');
}

void request_refuse(Request *request, int status, const char *format, ...)
{
    if (request_is_refused(request))
        return;
    char message[sizeof(Error)];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    Buffer printable = {0};
    buffer_add_printable(&printable, text_of(message));
    Value *refusal = request->particulars ? request->particulars : value_new(&request->arena, VALUE_MAP);
    value_add_text(refusal, "error", buffer_text(&printable));
    write_json(request, refusal);
    buffer_free(&printable);
    request->status = status;
}

void request_fail(Request *request, const Error *error)
{
    log_error("cannot answer a request: %s", error->message);
    request_refuse(request, HTTP_SERVER_ERROR, "%s", error->message);
}

bool request_end_reading(Request *request, Transaction *transaction)
{
    Error error;
    if (transaction_end(transaction, &error))
        return true;
    request_fail(request, &error);
    return false;
}

void request_answer(Request *request, const char *content_type, Text body)
{
    request->content_type = content_type;
    buffer_add(&request->body, body);
}

void request_answer_json(Request *request, const Value *value)
{
    if (!request_is_refused(request))
        write_json(request, value);
}

void request_free(Request *request)
{
    free(request->parameters.at);
    buffer_free(&request->body);
    arena_free(&request->arena);
}
