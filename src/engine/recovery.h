#pragma once

#include "marker.h"

#include "rbnsd/recovery.h"

// Gives each claim the `seq` and the reserve of its last message on the topic, and notes whether its figures
// differ from that message's. Claims that `publishing` has announced already are marked so.
MUST_CHECK bool recover_claims(Engine *engine, TopicSource source, const Job *publishing, Error *error);
