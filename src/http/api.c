#include "api.h"

#include "routes.h"

#include <errno.h>

typedef struct {
    const char *path; // * stands for any text
    void (*answer)(Request *request);
    Lane lane;              // a route with none shows no data, and needs no token
    const char *parameters; // NULL where they are ignored
} Route;

// docs/openapi.yaml describes these. The first that matches answers.
static const Route routes[] = {
    {"/healthz", answer_health},
    {"/readyz", answer_readiness},
    {"/metrics", answer_metrics, LANE_LOOKUP},
    {"/api/v1/status", answer_status, LANE_LOOKUP, ""},
    {"/api/v1/segments", answer_segments, LANE_LOOKUP, LISTING_PARAMETERS},
    {"/api/v1/valuations", answer_valuations, LANE_LOOKUP, "revisions, " LISTING_PARAMETERS},
    {"/api/v1/valuations/*/segments", answer_valuation_segments, LANE_LOOKUP,
     "revision, " LISTING_PARAMETERS},
    {"/api/v1/valuations/*/movement", answer_valuation_movement, LANE_LOOKUP,
     "revision, " LISTING_PARAMETERS},
    {"/api/v1/valuations/*/cash-flows", answer_valuation_cash_flows, LANE_LOOKUP,
     "revision, " LISTING_PARAMETERS},
    {"/api/v1/valuations/*", answer_valuation, LANE_LOOKUP, "revision"},
    {"/api/v1/claims", answer_claims, LANE_SCAN,
     "status, segment, search, min_reserve, min_shortfall, sort, order, " LISTING_PARAMETERS},
    {"/api/v1/claims/*", answer_claim, LANE_LOOKUP, "history"},
    {"/api/v1/claim", answer_claim, LANE_LOOKUP, "claim_id, history"},
    {"/api/v1/owner", answer_owner, LANE_LOOKUP, "claim_id"},
    {"/api/v1/alerts", answer_alerts, LANE_LOOKUP,
     "rule, severity, scope, segment, since, " LISTING_PARAMETERS},
    {"/api/v1/models", answer_models, LANE_LOOKUP, LISTING_PARAMETERS},
    {"/api/v1/models/*", answer_model, LANE_LOOKUP, ""},
    {"*", answer_file},
};

static const unsigned lane_widths[LANES] = {[LANE_LOOKUP] = 8, [LANE_SCAN] = 2};

Api *api_new(Engine *engine, Member *member)
{
    Api *api = NEW(Api, 1);
    api->engine = engine;
    api->member = member;
    pthread_mutex_init(&api->model_lock, NULL);
    for (Lane lane = 0; lane < LANES; lane++)
        sem_init(&api->turns[lane], 0, lane_widths[lane]);
    return api;
}

static bool matches(const char *pattern, Text path, Text *subject)
{
    const char *star = strchr(pattern, '*');
    if (!star)
        return text_is(path, pattern);
    size_t before = (size_t)(star - pattern);
    size_t around = strlen(pattern) - 1;
    if (path.size < around || memcmp(path.at, pattern, before) != 0 || !text_ends_with(path, star + 1))
        return false;
    *subject = (Text){path.at + before, path.size - around};
    return true;
}

static void answer_in_turn(Request *request, const Route *route)
{
    sem_t *turns = &request->api->turns[route->lane];
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_sec += request->engine->settings->http.timeout_seconds;
    while (sem_timedwait(turns, &until) != 0) {
        if (errno != EINTR) {
            request_refuse(request, HTTP_UNAVAILABLE, "too many requests are waiting; try again shortly");
            return;
        }
    }
    if (request->engine->stopping)
        request_refuse(request, HTTP_UNAVAILABLE, "the daemon is stopping");
    else
        route->answer(request);
    sem_post(turns);
}

void api_answer(Request *request)
{
    request->engine = request->api->engine;
    const Route *route = routes;
    while (!matches(route->path, request->path, &request->subject))
        route++;
    if (route->lane == LANE_NONE) {
        route->answer(request);
        return;
    }
    if (!request->authorized)
        request_refuse(request, HTTP_UNAUTHORIZED,
                       "send the token of http.token, as Authorization: Bearer TOKEN");
    if (route->parameters)
        parameters_check(request, route->parameters);
    if (!request_is_refused(request))
        answer_in_turn(request, route);
}

void api_count_answer(Api *api, int status)
{
    api->answers[status / 100]++;
}

void api_free(Api *api)
{
    for (Lane lane = 0; lane < LANES; lane++)
        sem_destroy(&api->turns[lane]);
    pthread_mutex_destroy(&api->model_lock);
    model_free(api->model);
    free(api);
}
