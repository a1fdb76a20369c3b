// The read-only API, the metrics and the dashboard, served on threads of their own.
#pragma once

#include "rbnsd/member.h"

typedef struct HttpServer HttpServer;

// Listens as the engine's settings say. In a group the engine is the member's head; a single instance has no
// member. Both are borrowed until `http_stop`.
MUST_CHECK HttpServer *http_start(Engine *engine, Member *member, Error *error);
const char *http_url(const HttpServer *server); // with the port that it got
void http_stop(HttpServer *server);             // accepts NULL
