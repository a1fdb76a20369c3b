// The zip file of XML parts that an .xlsx workbook is.
#pragma once

#include "rbnsd/text.h"

#include <expat.h>
#include <zip.h>

// Element names come without their prefix. A handler stops the reading by setting `pause` or `fault`.
typedef struct Part Part;
struct Part {
    void *context;
    void (*start)(Part *part, const char *element, const char **attributes);
    void (*end)(Part *part, const char *element);
    bool collecting; // whether character data is added to `text`
    Buffer text;
    bool pause;
    const char *fault;

    XML_Parser parser;
    zip_file_t *file;
    uint64_t packed, expanded, quiet_bytes;
    int depth;
    bool suspended, finished;
};

MUST_CHECK zip_t *package_open(int descriptor, Error *error);
bool package_has(zip_t *package, const char *name);

// Close it whether this succeeds or not.
MUST_CHECK bool part_open(Part *part, zip_t *package, const char *name, Error *error);
MUST_CHECK bool part_read(Part *part, Error *error); // until it is paused or finished
void part_close(Part *part);

const char *part_attribute(const char **attributes, const char *name); // "" if it is absent
