// One request, from libmicrohttpd's connection to its queued answer: who may ask, and what every answer says.
#pragma once

#include "request.h"

#include <microhttpd.h>

enum MHD_Result exchange_answer(struct MHD_Connection *connection, const char *method, const char *path,
                                Api *api, const HttpSettings *settings, bool checks_host);
bool exchange_has_body(struct MHD_Connection *connection);
