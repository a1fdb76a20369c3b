// What each path answers.
#pragma once

#include "request.h"

Api *api_new(Engine *engine);
void api_answer(Request *request); // from any thread
void api_free(Api *api);
