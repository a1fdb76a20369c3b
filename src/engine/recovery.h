#pragma once

#include "marker.h"

#include "rbnsd/recovery.h"

// Reads the input on to the cut's offsets, and leaves the last batch open.
MUST_CHECK Batch *recovery_read_input(Engine *engine, TopicSource source, const Cut *cut, Error *error);

MUST_CHECK bool recovery_forget_messages(Engine *engine, Error *error); // that the store's claims have had
// Gives each claim the `seq` and the reserve of its last message on the topic, and notes whether its figures
// differ from that message's. Claims that `publishing` has announced already are marked so.
MUST_CHECK bool recover_claims(Engine *engine, TopicSource source, const Job *publishing, Error *error);

// Alerts on totals and on the feed need no new event, so a restored store could raise its predecessor's last
// ones again. This notes their ids.
MUST_CHECK bool recover_alerts(Engine *engine, TopicSource source, Error *error);
bool recovery_has_seen_alert(Work *work, const Value *alert);
