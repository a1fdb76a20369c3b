// Files of text: encodings, gzip, delimited rows, JSON files, headers and shapes.
#include "support.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    read_as_file((Text){(const char *)data, size});
    return 0;
}
