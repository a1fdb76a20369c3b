#include "page.h"

#include "rbnsd/method.h"
#include "rbnsd/output_file.h"

#include <stdarg.h>
#include <stdio.h>

extern const Text report_style;

void page_text(Page *page, Text text)
{
    Buffer printable = {0};
    buffer_add_printable(&printable, text);
    for (size_t i = 0; i < printable.size; i++) {
        if (strchr("&<>\"'", printable.at[i]))
            page_markup(page, "&#%d;", printable.at[i]);
        else
            buffer_add_byte(&page->html, printable.at[i]);
    }
    buffer_free(&printable);
}

void page_element(Page *page, const char *tag, Text text)
{
    page_markup(page, "<%s>", tag);
    page_text(page, text);
    page_markup(page, "</%.*s>", (int)strcspn(tag, " "), tag);
}

Text page_format(Page *page, const char *format, ...)
{
    char sentence[2048];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    return text_copy(&page->arena, text_of(sentence));
}

const char *page_field(Page *page, const Value *map, const char *key, Style style)
{
    return text_copy(&page->arena, view_cell(value_get(map, key), style, &page->arena)).at;
}

void page_open(Page *page, const char *title, Text subject, Text byline)
{
    page_markup(page, "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
                      "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
                      "<meta http-equiv=\"Content-Security-Policy\" "
                      "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n");
    page_element(page, "title", page_format(page, "%s %.*s", title, TEXT_SHOWN(subject)));
    page_markup(page, "\n<style>\n");
    buffer_add(&page->html, report_style);
    page_markup(page, "</style>\n</head>\n<body>\n<main>\n<header><h1>%s ", title);
    page_element(page, "span", subject);
    page_markup(page, "</h1>");
    page_element(page, "p", byline);
    page_markup(page, "</header>\n<section id=\"headline\">");
}

void page_tile(Page *page, const char *label, Text figure, Text note)
{
    page_markup(page, "<div class=\"tile\"><span>%s</span>", label);
    page_element(page, figure.size > 14 ? "strong class=\"long\"" : "strong", figure);
    page_element(page, "small", note);
    page_markup(page, "</div>\n");
}

void page_section(Page *page, const char *id, const char *title, Text note)
{
    page_markup(page, "</section>\n<section id=\"%s\"><h2>%s</h2>", id, title);
    if (note.size)
        page_element(page, "p class=\"note\"", note);
    page_markup(page, "\n");
}

void page_table(Page *page, const Value *table, const char *classes)
{
    if (!value_first(table))
        return;
    page_markup(page, "<div class=\"scroll\"><table class=\"%s\"><thead><tr>", classes);
    VALUE_EACH (cell, value_first(table))
        page_element(page, cell->type == VALUE_DECIMAL ? "th class=\"number\"" : "th", cell->key);
    page_markup(page, "</tr></thead><tbody>\n");
    VALUE_EACH (row, table) {
        page_markup(page, "<tr>");
        VALUE_EACH (cell, row) {
            const char *plain = cell->text.size <= 12 ? "td class=\"short\"" : "td";
            page_element(page, cell->type == VALUE_DECIMAL ? "td class=\"number\"" : plain, cell->text);
        }
        page_markup(page, "</tr>\n");
    }
    page_markup(page, "</tbody></table></div>\n");
}

void page_list(Page *page, const char *id, const char *title, const Value *sentences)
{
    if (!value_first(sentences))
        return;
    page_section(page, id, title, TEXT(""));
    page_markup(page, "<ul>");
    VALUE_EACH (sentence, sentences)
        page_element(page, "li", value_text(sentence));
    page_markup(page, "</ul>");
}

static bool is_of_other_methods(Text name, const char *method_names)
{
    bool listed = false;
    for (const Method *const *method = methods; *method; method++) {
        if (!(*method)->settings || !text_lists((*method)->settings, name))
            continue;
        if (text_lists(method_names, text_of((*method)->name)))
            return false;
        listed = true;
    }
    return listed;
}

typedef struct {
    Text name, value;
    bool changed;
} ShownSetting;

void page_settings(Page *page, const Settings *settings, const char *method_names)
{
    Settings *initial = settings_new();
    const Value *defaults = settings_describe(initial, SCOPE_LOCAL, &page->arena);
    const Value *shaping = settings_describe(settings, SCOPE_VALUATION, &page->arena);
    LIST(ShownSetting) shown = {0};
    VALUE_EACH (setting, settings_describe(settings, SCOPE_LOCAL, &page->arena)) {
        Text name = setting->key;
        bool changed = !text_equal(setting->text, value_text(value_at_path(defaults, name)));
        bool of_input = text_starts_with(name, "input.") || text_is(name, "inflation.index");
        if (value_at_path(shaping, name) ? changed || !is_of_other_methods(name, method_names)
                                         : changed && of_input)
            LIST_ADD(&shown,
                     (ShownSetting){name, setting->text.size ? setting->text : TEXT("unset"), changed});
    }
    SORT(shown.at, shown.count, text_order); // the name comes first

    page_section(page, "settings", "Settings", TEXT("Those that differ from their default are in bold."));
    page_markup(page, "<dl>");
    for (size_t i = 0; i < shown.count; i++) {
        page_markup(page, "<div%s>", shown.at[i].changed ? " class=\"changed\"" : "");
        page_element(page, "dt", shown.at[i].name);
        page_element(page, "dd", shown.at[i].value);
        page_markup(page, "</div>\n");
    }
    page_markup(page, "</dl>");
    free(shown.at);
    settings_free(initial);
}

bool page_save(Page *page, const char *path, Error *error)
{
    page_markup(page,
                "</section>\n<footer>Made by rbnsd " RBNSD_VERSION ". Amounts are rounded to whole units "
                "of the claims' currency.</footer>\n</main>\n</body>\n</html>\n");
    return output_file_save(path, buffer_text(&page->html), error);
}

void page_free(Page *page)
{
    buffer_free(&page->html);
    arena_free(&page->arena);
}
