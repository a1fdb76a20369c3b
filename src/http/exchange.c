#include "exchange.h"

#include "api.h"

#include <strings.h>

enum { LONGEST_TARGET = 4096 };

static const char *const common_headers[][2] = {
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
     "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"},
    {"X-Content-Type-Options", "nosniff"},
    {"Referrer-Policy", "no-referrer"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Cache-Control", "no-store"},
};

static const char *header(struct MHD_Connection *connection, const char *name)
{
    return MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
}

static bool equal_in_any_case(Text a, Text b)
{
    return a.size == b.size && strncasecmp(a.at, b.at, a.size) == 0;
}

// A page elsewhere can point a name of its own at 127.0.0.1, but the browser then sends that name.
static bool host_is_ours(const char *host, const char *other_names)
{
    HttpAddress address;
    if (!host) // HTTP/1.0, which no browser speaks
        return true;
    if (http_address_parse(text_of(host), &address) && address.is_loopback)
        return true;
    Text rest = text_of(other_names);
    for (Text name; text_split(&rest, ',', &name);)
        if (equal_in_any_case(name, text_of(host)) ||
            equal_in_any_case(name, text_before(text_of(host), ":")))
            return true;
    return false;
}

// The time that this takes says nothing of how much of the token was right.
static bool carries_token(const char *authorization, Text token)
{
    static const char scheme[] = "Bearer ";
    if (!authorization || strncasecmp(authorization, scheme, strlen(scheme)) != 0)
        return false;
    Text given = text_trim(text_of(authorization + strlen(scheme)));
    volatile size_t difference = given.size ^ token.size;
    for (size_t i = 0; i < given.size; i++)
        difference |= (unsigned char)(given.at[i] ^ token.at[i % token.size]);
    return difference == 0;
}

bool exchange_has_body(struct MHD_Connection *connection)
{
    const char *length = header(connection, "Content-Length");
    return header(connection, "Transfer-Encoding") || (length && strcmp(length, "0") != 0);
}

static enum MHD_Result add_parameter(void *context, enum MHD_ValueKind kind, const char *name,
                                     size_t name_size, const char *value, size_t value_size)
{
    (void)kind;
    Request *request = context;
    if (name_size)
        LIST_ADD(&request->parameters, (Parameter){{name, name_size}, {value ? value : "", value_size}});
    return MHD_YES;
}

static size_t target_size(const Request *request)
{
    size_t size = request->path.size;
    for (size_t i = 0; i < request->parameters.count; i++)
        size += request->parameters.at[i].name.size + request->parameters.at[i].value.size;
    return size;
}

static bool add_headers(struct MHD_Response *response, const Request *request)
{
    bool added = MHD_add_response_header(response, "Content-Type", request->content_type);
    for (size_t i = 0; i < COUNT_OF(common_headers); i++)
        added = added && MHD_add_response_header(response, common_headers[i][0], common_headers[i][1]);
    if (request->header.name)
        added = added && MHD_add_response_header(response, request->header.name, request->header.value);
    if (request->total_count)
        return added && MHD_add_response_header(response, "X-Total-Count", request->total_count);
    if (request->status == HTTP_UNAUTHORIZED)
        return added && MHD_add_response_header(response, "WWW-Authenticate", "Bearer realm=\"rbnsd\"");
    if (request->status == HTTP_METHOD_NOT_ALLOWED)
        return added && MHD_add_response_header(response, "Allow", "GET, HEAD");
    if (request->status == HTTP_UNAVAILABLE)
        return added && MHD_add_response_header(response, "Retry-After", "5");
    return added;
}

static enum MHD_Result queue_answer(struct MHD_Connection *connection, Request *request)
{
    struct MHD_Response *response =
        MHD_create_response_from_buffer_with_free_callback(request->body.size, request->body.at, free);
    if (!response)
        return MHD_NO;
    request->body = (Buffer){0};
    enum MHD_Result result = add_headers(response, request)
                                 ? MHD_queue_response(connection, (unsigned)request->status, response)
                                 : MHD_NO;
    MHD_destroy_response(response);
    return result;
}

enum MHD_Result exchange_answer(struct MHD_Connection *connection, const char *method, const char *path,
                                Api *api, const HttpSettings *settings, bool checks_host)
{
    Request request = {.api = api, .path = text_of(path), .status = HTTP_OK};
    MHD_get_connection_values_n(connection, MHD_GET_ARGUMENT_KIND, add_parameter, &request);
    request.authorized =
        !settings->token[0] || carries_token(header(connection, "Authorization"), text_of(settings->token));

    if (checks_host && !host_is_ours(header(connection, "Host"), settings->hosts))
        request_refuse(&request, HTTP_FORBIDDEN,
                       "the Host header names another machine; http.hosts can allow it");
    else if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
        request_refuse(&request, HTTP_METHOD_NOT_ALLOWED, "the API is read-only: use GET");
    else if (exchange_has_body(connection))
        request_refuse(&request, HTTP_CONTENT_TOO_LARGE, "a request takes no body");
    else if (target_size(&request) > LONGEST_TARGET)
        request_refuse(&request, HTTP_URI_TOO_LONG, "the path and the query may hold %d bytes",
                       LONGEST_TARGET);
    else
        api_answer(&request);

    api_count_answer(api, request.status);
    enum MHD_Result result = queue_answer(connection, &request);
    request_free(&request);
    return result;
}
