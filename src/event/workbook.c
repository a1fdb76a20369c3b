// What all sheets of a workbook share: their names, the strings and the number formats.
#include "workbook.h"

#include "rbnsd/dictionary.h"

enum { MOST_SHEETS = 1000, MOST_STYLES = 1 << 17, MOST_STRING_BYTES = 128 << 20 };

typedef struct {
    Workbook *book;
    const char *strings_part, *styles_part;
    Dictionary format_ids;
    LIST(CellStyle) formats;
    bool in_formats, in_cell_styles, phonetic;
} Opening;

static const char *kept(Workbook *book, const char *string)
{
    return text_copy(&book->arena, text_cut(text_of(string), 256)).at;
}

static void start_of_workbook(Part *part, const char *element, const char **attributes)
{
    Workbook *book = ((Opening *)part->context)->book;
    if (strcmp(element, "workbookPr") == 0)
        book->from_1904 |= text_lists("1,true", text_of(part_attribute(attributes, "date1904")));
    if (strcmp(element, "sheet") != 0)
        return;
    if (book->sheets.count == MOST_SHEETS)
        part->fault = "it has over 1,000 sheets";
    LIST_ADD(&book->sheets,
             (Worksheet){kept(book, part_attribute(attributes, "name")),
                         kept(book, part_attribute(attributes, "id")), NULL,
                         text_lists("hidden,veryHidden", text_of(part_attribute(attributes, "state")))});
}

static const char *target_part(Workbook *book, const char **attributes)
{
    const char *target = kept(book, part_attribute(attributes, "Target"));
    return target[0] == '/' ? target + 1 : arena_format(&book->arena, "xl/%s", target);
}

static void start_of_relations(Part *part, __attribute__((unused)) const char *element,
                               const char **attributes)
{
    Opening *opening = part->context;
    Workbook *book = opening->book;
    Text type = text_of(part_attribute(attributes, "Type"));
    if (text_ends_with(type, "/sharedStrings") && !opening->strings_part)
        opening->strings_part = target_part(book, attributes);
    if (text_ends_with(type, "/styles") && !opening->styles_part)
        opening->styles_part = target_part(book, attributes);
    for (size_t i = 0; text_ends_with(type, "/worksheet") && i < book->sheets.count; i++)
        if (!book->sheets.at[i].part &&
            strcmp(book->sheets.at[i].relation, part_attribute(attributes, "Id")) == 0)
            book->sheets.at[i].part = target_part(book, attributes);
}

static void start_of_strings(Part *part, const char *element, __attribute__((unused)) const char **attributes)
{
    Opening *opening = part->context;
    opening->phonetic |= strcmp(element, "rPh") == 0;
    part->collecting = strcmp(element, "t") == 0 && !opening->phonetic;
}

static void end_of_strings(Part *part, const char *element)
{
    Opening *opening = part->context;
    Workbook *book = opening->book;
    part->collecting = false;
    opening->phonetic &= strcmp(element, "rPh") != 0;
    if (strcmp(element, "si") != 0)
        return;
    buffer_add(&book->strings, buffer_text(&part->text));
    LIST_ADD(&book->string_ends, (uint32_t)book->strings.size);
    part->text.size = 0;
    if (book->strings.size + sizeof(uint32_t) * book->string_ends.count > MOST_STRING_BYTES)
        part->fault = "it has over 128 MiB of text: save it as CSV";
}

static CellStyle style_of_code(const char *code)
{
    size_t size = strlen(code);
    CellStyle style = {.digits = size < 32 && strspn(code, "0") == size ? (int)size : 0};
    for (const char *at = code; at < code + size; at++) {
        if (*at == '"' || *at == '[') // literal text, a colour or a locale
            at = strchrnul(at + 1, *at == '"' ? '"' : ']');
        else if (strchr("\\_*", *at))
            at++;
        else if (strchr("dDyY", *at))
            style.date = true;
    }
    return style;
}

static CellStyle style_of_id(const Opening *opening, const char *id)
{
    size_t own = dictionary_find(&opening->format_ids, text_of(id));
    if (own != DICTIONARY_ABSENT)
        return opening->formats.at[own];
    return (CellStyle){.date = text_lists("14,15,16,17,22,27,28,29,30,31,36,50,51,54,57,58", text_of(id))};
}

static void start_of_styles(Part *part, const char *element, const char **attributes)
{
    Opening *opening = part->context;
    const char *id = part_attribute(attributes, "numFmtId");
    if (part->depth == 2) {
        opening->in_formats = strcmp(element, "numFmts") == 0;
        opening->in_cell_styles = strcmp(element, "cellXfs") == 0;
    } else if (opening->formats.count + opening->book->styles.count > MOST_STYLES) {
        part->fault = "it has too many styles";
    } else if (opening->in_formats && strcmp(element, "numFmt") == 0) {
        if (dictionary_add(&opening->format_ids, text_cut(text_of(id), 16)) == opening->formats.count)
            LIST_ADD(&opening->formats, style_of_code(part_attribute(attributes, "formatCode")));
    } else if (opening->in_cell_styles && strcmp(element, "xf") == 0) {
        LIST_ADD(&opening->book->styles, style_of_id(opening, id));
    }
}

static bool read_part(Opening *opening, const char *name, Part part, Error *error)
{
    part.context = opening;
    part.packed = opening->book->packed;
    bool ok = !name || (part_open(&part, opening->book->package, name, error) && part_read(&part, error));
    part_close(&part);
    return ok;
}

bool workbook_open(Workbook *book, int descriptor, uint64_t size, Error *error)
{
    *book = (Workbook){.package = package_open(descriptor, error), .packed = size};
    if (!book->package)
        return false;
    if (!package_has(book->package, "xl/workbook.xml"))
        return fail_input(error,
                          "this zip file is not an .xlsx workbook: unpack it, or save it as .xlsx or CSV");
    Opening opening = {.book = book};
    bool ok = read_part(&opening, "xl/workbook.xml", (Part){.start = start_of_workbook}, error) &&
              read_part(&opening, "xl/_rels/workbook.xml.rels", (Part){.start = start_of_relations}, error) &&
              read_part(&opening, opening.styles_part, (Part){.start = start_of_styles}, error) &&
              read_part(&opening, opening.strings_part,
                        (Part){.start = start_of_strings, .end = end_of_strings}, error);
    (void)buffer_string(&book->strings); // so that it is never NULL
    dictionary_free(&opening.format_ids);
    free(opening.formats.at);
    return ok;
}

void workbook_close(Workbook *book)
{
    part_close(&book->part);
    if (book->package)
        zip_discard(book->package);
    free(book->sheets.at);
    free(book->styles.at);
    free(book->string_ends.at);
    buffer_free(&book->strings);
    arena_free(&book->arena);
    arena_free(&book->row_arena);
    *book = (Workbook){0};
}
