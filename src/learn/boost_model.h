#pragma once

#include "rbnsd/boost.h"

// Reads the trees out of model->json.
MUST_CHECK bool boost_parse(Boost *model, Arena *arena, Error *error);
