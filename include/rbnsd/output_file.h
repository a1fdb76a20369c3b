// A file being written, gzipped if its name ends in .gz. It remembers its first error, so check once.
#pragma once

#include "rbnsd/text.h"

typedef struct OutputFile OutputFile;

MUST_CHECK OutputFile *output_file_open(const char *path, Error *error); // "-" is standard output
void output_file_write(OutputFile *file, Text bytes);
bool output_file_failed(const OutputFile *file); // lets long work stop early
MUST_CHECK bool output_file_close(OutputFile *file, Error *error);
MUST_CHECK bool output_file_save(const char *path, Text bytes, Error *error); // all three at once

// Creates the folder and its parents, unless they exist.
MUST_CHECK bool folder_create(const char *path, unsigned mode, Error *error);
// A new private folder under TMPDIR, and its removal with all that it holds.
MUST_CHECK const char *folder_create_temporary(Arena *arena, Error *error);
void folder_remove(const char *path);
