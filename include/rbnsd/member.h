// One instance of a group. It keeps the head, which is all that the group has in common, and a shard for each
// partition that it owns or stands by for. docs/cluster.md tells how they work together.
#pragma once

#include "rbnsd/engine.h"

typedef struct Member Member;

MUST_CHECK Member *member_open(const Settings *settings, Error *error); // borrows them
void member_close(Member *member);                                      // accepts NULL
// Its store has the group's valuations, models, alerts, live totals and roster, and no claims.
Engine *member_head(Member *member);

// These work as the daemon's do. `url` is where its API is, or empty.
void member_start(Member *member, const char *url);
bool member_has_failed(const Member *member);
bool member_is_responsive(Member *member);
MUST_CHECK bool member_stop(Member *member, bool *ended, Error *error);
MUST_CHECK bool member_reload(Member *member, const Settings *settings, Error *error);

// The store of a partition that this member is serving, or else NULL. It stays open until it is given back.
Store *member_borrow(Member *member, int partition);
void member_give_back(Member *member, int partition);
