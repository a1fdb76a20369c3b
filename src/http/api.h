// Sends each request to its route.
#pragma once

#include "request.h"

Api *api_new(Engine *engine, Member *member);
void api_answer(Request *request);           // from any thread
void api_count_answer(Api *api, int status); // for the metrics
void api_free(Api *api);
