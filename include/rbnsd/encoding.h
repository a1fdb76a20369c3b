// Text as people save it, turned into UTF-8 a piece at a time.
#pragma once

#include "rbnsd/text.h"

#include <iconv.h>

// A byte-order mark decides; then `declared`; then the first bytes that are not ASCII. Starts as {0}.
typedef struct {
    const char *declared; // a name that iconv knows, or NULL or empty
    const char *name;     // NULL while all has been ASCII
    bool guessed;         // a code page that nothing declared
    bool started;
    bool converts;
    iconv_t converter;
    Buffer pending;
} Decoder;

bool encoding_is_known(const char *name);

// What cannot be decoded comes out as malformed UTF-8, so that the caller can name the line.
MUST_CHECK bool decoder_add(Decoder *decoder, Text bytes, bool last, Buffer *out, Error *error);
void decoder_free(Decoder *decoder);

// The size of the space at the start or the end of a text: ASCII, no-break, thin or zero-width. 0 if none.
size_t space_at_start(Text text);
size_t space_at_end(Text text);
Text text_trim_unicode(Text text);
