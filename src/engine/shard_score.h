#pragma once

#include "board_post.h"

// The shard's events before the offset that the group has cut at, which it may have read beyond.
MUST_CHECK bool shard_cut(Engine *engine, const Cut *group_cut, Arena *arena, Cut *cut, Error *error);
// Scores its claims by the plan, and leaves the job to be published. One that is done has no part worked out.
MUST_CHECK bool shard_score(Engine *engine, Engine *head, uint64_t job, const Plan *plan, Error *error);
// Puts the group's valuation in place of the shard's record of its part, if the head has it by now.
MUST_CHECK bool shard_settle(Engine *engine, Engine *head, uint64_t job, bool *settled, Error *error);
