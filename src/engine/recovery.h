#pragma once

#include "marker.h"

#include "rbnsd/recovery.h"

// Gives each claim the `seq` and the reserve of its last message on the topic, and notes whether its figures
// differ from that message's. Claims that `publishing` has announced already are marked so.
MUST_CHECK bool recover_claims(Engine *engine, TopicSource source, const Job *publishing, Error *error);

// Alerts on totals and on the feed need no new event, so a restored store could raise its predecessor's last
// ones again. This notes their ids.
MUST_CHECK bool recover_alerts(Engine *engine, TopicSource source, Error *error);
bool recovery_has_seen_alert(Work *work, const Value *alert);
