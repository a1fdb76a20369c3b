// The short way for what nearly every message is: a sound report, update, change of status or transaction in
// our own format. It refuses nothing, and leaves all that is in doubt to `document_interpret`, which would
// make the same event.
#pragma once

#include "rbnsd/event.h"
#include "rbnsd/settings/input.h"

// False if the document needs the long way.
MUST_CHECK bool plain_event_read(const Value *document, const InputSettings *input, Arena *arena,
                                 Event *event);
