// A file's text: unpacked, in UTF-8, and readable twice even if it came through a pipe.
#pragma once

#include "rbnsd/encoding.h"

#include <zlib.h>

typedef struct {
    const char *path;
    const char *encoding; // as declared
    int descriptor;
    uint64_t size; // of the file as stored
    bool gzipped, zipped;
    bool once; // it cannot be opened again
    gzFile stream;
    Decoder decoder;
    uint64_t expanded;
    Buffer chunk;
    Buffer window; // the text from `used` on is yet to be taken
    size_t used;
    bool ended;  // the window holds all that is left
    size_t line; // the number of the next line
} Source;

// Close it whether this succeeds or not.
MUST_CHECK bool source_open(Source *source, const char *path, const char *encoding, Error *error);
MUST_CHECK bool source_rewind(Source *source, Error *error);
void source_close(Source *source);
uint64_t source_position(const Source *source); // out of `size`

// Reads until that much text waits, or the file ends. It may move the window.
MUST_CHECK bool source_want(Source *source, size_t bytes, Error *error);
// Drops the rest of the line, however long it is.
MUST_CHECK bool source_skip_line(Source *source, Error *error);

static inline Text source_text(const Source *source)
{
    return (Text){source->window.at + source->used, source->window.size - source->used};
}

// Whether so many bytes, unpacked from so few, can only be meant to exhaust the reader.
bool expands_hugely(uint64_t packed, uint64_t expanded);

// The size of the text's first line without its end, which is LF, CR LF or CR; and the size of that end.
size_t line_size(Text text);
size_t line_end_size(Text text, size_t at);
