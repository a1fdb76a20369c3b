// The parts of a report. Whatever is passed as a Text or a Value is escaped; a `const char *` is our own
// markup.
#pragma once

#include "rbnsd/settings.h"
#include "rbnsd/view.h"

// Starts as {0}.
typedef struct {
    Buffer html;
    Arena arena;
} Page;

#define page_markup(page, ...) buffer_format(&(page)->html, __VA_ARGS__)
void page_text(Page *page, Text text);
void page_element(Page *page, const char *tag, Text text); // the tag may have attributes after its name
Text page_format(Page *page, const char *format, ...) PRINTF_LIKE(2, 3);
// A field as view_cell spells it, for a sentence.
const char *page_field(Page *page, const Value *map, const char *key, Style style);

void page_open(Page *page, const char *title, Text subject, Text byline);
void page_tile(Page *page, const char *label, Text figure, Text note);
void page_section(Page *page, const char *id, const char *title, Text note); // and ends the one before
void page_table(Page *page, const Value *table, const char *classes);        // from view_table
void page_list(Page *page, const char *id, const char *title,
               const Value *sentences); // a section, unless empty
// Leaves out the untouched settings of methods that are not among `method_names`, which commas separate.
void page_settings(Page *page, const Settings *settings, const char *method_names);
MUST_CHECK bool page_save(Page *page, const char *path, Error *error);
void page_free(Page *page);
