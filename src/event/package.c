#include "package.h"

#include "rbnsd/event.h"
#include "source.h"

#include <unistd.h>

enum { CHUNK_BYTES = 1 << 16, MOST_DEPTH = 64 };

zip_t *package_open(int descriptor, Error *error)
{
    int copy = dup(descriptor);
    zip_t *package = copy >= 0 ? zip_fdopen(copy, 0, NULL) : NULL;
    if (!package) {
        (void)close(copy);
        error_set(error, ERROR_INPUT, "", "the zip file is damaged or cut short");
    }
    return package;
}

bool package_has(zip_t *package, const char *name)
{
    return zip_name_locate(package, name, ZIP_FL_NOCASE) >= 0;
}

static const char *local_name(const char *name)
{
    const char *colon = strchr(name, ':');
    return colon ? colon + 1 : name;
}

const char *part_attribute(const char **attributes, const char *name)
{
    for (; attributes[0]; attributes += 2)
        if (strcmp(local_name(attributes[0]), name) == 0)
            return attributes[1];
    return "";
}

static void heed_handler(Part *part)
{
    part->quiet_bytes = 0;
    if (part->fault || (part->pause && !part->suspended)) {
        part->suspended = !part->fault;
        (void)XML_StopParser(part->parser, part->suspended);
    }
}

static void on_start(void *context, const char *name, const char **attributes)
{
    Part *part = context;
    if (++part->depth > MOST_DEPTH)
        part->fault = "its XML is nested too deeply";
    if (!part->fault)
        part->start(part, local_name(name), attributes);
    heed_handler(part);
}

static void on_end(void *context, const char *name)
{
    Part *part = context;
    part->depth--;
    if (!part->fault && part->end)
        part->end(part, local_name(name));
    heed_handler(part);
}

static void on_text(void *context, const char *text, int size)
{
    Part *part = context;
    if (part->collecting && part->text.size + (size_t)size > EVENT_MAX_BYTES) {
        part->fault = "a cell is over 1 MiB";
        heed_handler(part);
    } else if (part->collecting) {
        buffer_add(&part->text, (Text){text, (size_t)size});
    }
}

// No workbook has a document type, and its entities could expand without bound.
static void on_doctype(void *context, __attribute__((unused)) const char *name,
                       __attribute__((unused)) const char *system, __attribute__((unused)) const char *public,
                       __attribute__((unused)) int has_subset)
{
    Part *part = context;
    part->fault = "its XML declares a document type";
    heed_handler(part);
}

bool part_open(Part *part, zip_t *package, const char *name, Error *error)
{
    zip_stat_t status;
    if (zip_stat(package, name, ZIP_FL_NOCASE, &status) != 0 ||
        !(part->file = zip_fopen_index(package, status.index, 0)))
        return fail_input(error, "the workbook's part %s cannot be read: %s", name, zip_strerror(package));
    part->packed = MIN(part->packed, status.comp_size); // the file's own size bounds what its index claims
    part->parser = XML_ParserCreate(NULL);
    if (!part->parser)
        return fail(error, "out of memory");
    XML_SetUserData(part->parser, part);
    XML_SetElementHandler(part->parser, on_start, on_end);
    XML_SetCharacterDataHandler(part->parser, on_text);
    XML_SetStartDoctypeDeclHandler(part->parser, on_doctype);
    return true;
}

static enum XML_Status parse_chunk(Part *part)
{
    void *chunk = XML_GetBuffer(part->parser, CHUNK_BYTES);
    zip_int64_t size = chunk ? zip_fread(part->file, chunk, CHUNK_BYTES) : -1;
    part->expanded += (uint64_t)MAX(size, 0);
    part->quiet_bytes += (uint64_t)MAX(size, 0);
    if (size < 0)
        part->fault = "its packed data is damaged";
    else if (expands_hugely(part->packed, part->expanded))
        part->fault = "it expands more than 200 times";
    else if (part->quiet_bytes > 2 * (uint64_t)EVENT_MAX_BYTES) // expat would hold one tag of any size
        part->fault = "a cell is over 1 MiB";
    return part->fault ? XML_STATUS_ERROR : XML_ParseBuffer(part->parser, (int)size, size == 0);
}

bool part_read(Part *part, Error *error)
{
    part->pause = false;
    while (!part->pause && !part->finished) {
        bool resuming = part->suspended;
        part->suspended = false;
        if ((resuming ? XML_ResumeParser(part->parser) : parse_chunk(part)) == XML_STATUS_ERROR)
            return fail_input(error, "the workbook cannot be read: %s",
                              part->fault ? part->fault : XML_ErrorString(XML_GetErrorCode(part->parser)));
        XML_ParsingStatus status;
        XML_GetParsingStatus(part->parser, &status);
        part->finished = status.parsing == XML_FINISHED;
    }
    return true;
}

void part_close(Part *part)
{
    if (part->parser)
        XML_ParserFree(part->parser);
    if (part->file)
        (void)zip_fclose(part->file);
    buffer_free(&part->text);
    *part = (Part){0};
}
