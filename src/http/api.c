#include "api.h"

struct Api {
    Engine *engine;
};

Api *api_new(Engine *engine)
{
    Api *api = NEW(Api, 1);
    api->engine = engine;
    return api;
}

void api_answer(Request *request)
{
    if (text_is(request->path, "/healthz"))
        request_answer(request, "text/plain", TEXT("ok\n"));
    else if (!text_is(request->path, "/readyz"))
        request_refuse(request, HTTP_NOT_FOUND, "nothing is at this path");
    else if (request->api->engine->vitals.ready)
        request_answer(request, "text/plain", TEXT("ready\n"));
    else
        request_refuse(request, HTTP_UNAVAILABLE, "not ready");
}

void api_free(Api *api)
{
    free(api);
}
