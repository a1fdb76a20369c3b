// What the fuzz targets share. Beyond not crashing, whatever is accepted must survive `rbnsd produce`
// unchanged.
#pragma once

#include "rbnsd/codec.h"
#include "rbnsd/settings.h"

#include <assert.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

const char *file_holding(Text bytes); // the path of a file in memory, which the next call overwrites
void read_as_message(Text bytes);
void read_as_file(Text bytes); // of claims, and as a small table
