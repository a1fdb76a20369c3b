// A first reading, so that each column's format is decided from all of it before any row is believed.
#include "claims_file.h"

#include "rbnsd/dictionary.h"
#include "rbnsd/log.h"
#include "words.h"

// JSON is slow to read twice, so a start with only plain dates and numbers vouches for the rest. If a later
// value is in doubt, it is refused.
enum { VOUCHING_DOCUMENTS = 1000 };

typedef struct {
    ClaimsFile *file;
    Survey *survey;
    Interpreter *interpreter;
    NumberEvidence *attributes; // by column
    Text doubtful_columns[FIELDS];
    size_t narrowest, last_line, point_zero_ids;
    uint64_t first_date;

    // To tell which columns of a ledger belong to the claim: those that never differ between its rows.
    Dictionary claims;
    LIST(uint32_t) values; // a hash for each claim and attribute; 0 while it has been blank
    bool *varies;
} Surveying;

static void add_field(Surveying *surveying, const Record *record, Binding binding)
{
    Survey *survey = surveying->survey;
    Cell cell = record->cells[binding.column];
    Field field = binding.field;
    if (field < FIELD_DATE || !cell.text.size || (cell.typed && (field_is_money(field) || record->from_feed)))
        return;
    unsigned mark = blank_mark_bit(cell.text);
    surveying->interpreter->blank_marks |= mark;
    if (mark)
        return;
    if (field_is_date(field))
        date_evidence_add(&survey->dates[field], cell.text);
    else
        number_evidence_add(&survey->numbers[field], cell.text);
    if ((survey->dates[field].example[0] || survey->numbers[field].example[0]) &&
        !surveying->doubtful_columns[field].size)
        surveying->doubtful_columns[field] =
            text_copy(&surveying->file->arena, record->layout->columns[binding.column].name);
}

static void compare_within_claim(Surveying *surveying, const Record *record)
{
    const Layout *layout = record->layout;
    size_t count = layout->attributes.count;
    uint64_t key = 0;
    for (size_t i = 0; i < layout->bindings.count; i++)
        if (layout->bindings.at[i].field == FIELD_CLAIM_ID)
            key = text_hash(record->cells[layout->bindings.at[i].column].text, key);
    size_t start = count * dictionary_add(&surveying->claims, (Text){(const char *)&key, sizeof key});
    while (surveying->values.count < start + count)
        LIST_ADD(&surveying->values, 0);
    for (size_t i = 0; i < count; i++) {
        size_t column = layout->attributes.at[i].column;
        if (column == NO_COLUMN)
            continue;
        uint32_t hash = (uint32_t)text_hash(record->cells[column].text, 0) | 1;
        uint32_t *seen = &surveying->values.at[start + i];
        surveying->varies[column] |= *seen && *seen != hash;
        *seen = hash;
    }
}

static void add_table_row(Surveying *surveying, const Entry *entry)
{
    Survey *survey = surveying->survey;
    const Layout *layout = entry->record.layout;
    const Row *row = &surveying->file->table.row;
    for (size_t i = 0; i < layout->attributes.count; i++) {
        size_t column = layout->attributes.at[i].column;
        Cell cell = row_cell(row, column);
        if (cell.typed)
            surveying->attributes[column].numbers++;
        else if (cell.text.size && !surveying->attributes[column].others && !is_blank_mark(cell.text) &&
                 !is_formula_error(cell.text))
            number_evidence_add(&surveying->attributes[column], cell.text);
    }
    Text claim = row_cell(row, layout->column_of[FIELD_CLAIM_ID]).text;
    surveying->point_zero_ids += claim.size > 2 && claim.at[claim.size - 2] == '.' &&
                                 text_ends_with(claim, ".0") && number_is_plain(claim);
    surveying->narrowest = MIN(surveying->narrowest, entry->cells);
    surveying->last_line = row->line;
    if (layout->shape == SHAPE_LOSS_RUN) {
        uint64_t date = text_hash(row_cell(row, layout->column_of[FIELD_DATE]).text, 0);
        survey->one_date = survey->rows == 1 || (survey->one_date && date == surveying->first_date);
        surveying->first_date = date;
    }
    if (!layout_repeats_claims(layout) || survey->has_reports)
        return;
    Text type = layout_has(layout, FIELD_TYPE) ? row_cell(row, layout->column_of[FIELD_TYPE]).text
                                               : layout->constants[FIELD_TYPE];
    int kind = row_kind(layout->rules.input, type);
    survey->has_reports = kind < EVENT_TYPES && event_takes_attributes(kind);
    if (layout->attributes.count && !surveying->interpreter->beside_register)
        compare_within_claim(surveying, &entry->record);
}

static bool is_all_plain(const Survey *survey)
{
    for (Field field = FIELD_DATE; field < FIELDS; field++)
        if (survey->dates[field].iso < survey->dates[field].dates || survey->numbers[field].local)
            return false;
    return true;
}

static bool gather(Surveying *surveying, Error *error)
{
    ClaimsFile *file = surveying->file;
    Survey *survey = surveying->survey;
    if (!claims_file_rewind(file, error))
        return false;
    for (Entry entry; claims_file_next(file, &entry, error);) {
        if (entry.ended || (entry.document && survey->rows == VOUCHING_DOCUMENTS && is_all_plain(survey)))
            return true;
        if (!claims_file_lay_out(file, &entry))
            continue;
        if (++survey->rows % 16384 == 0)
            progress_show("checking formats", source_position(&file->table.source), file->table.source.size);
        for (size_t i = 0; i < entry.record.layout->bindings.count; i++)
            add_field(surveying, &entry.record, entry.record.layout->bindings.at[i]);
        if (!entry.document)
            add_table_row(surveying, &entry);
    }
    return false;
}

static bool fail_in_column(const Surveying *surveying, Text column, Error *error)
{
    return fail_at(error, "%s: column %.*s", surveying->file->table.name, TEXT_SHOWN(column));
}

static bool decide_dates(Surveying *surveying, Error *error)
{
    const DateEvidence *dates = surveying->survey->dates;
    DateEvidence pool = {0};
    for (Field field = FIELD_DATE; field < FIELD_AMOUNT; field++)
        date_evidence_pool(&pool, &dates[field]);
    for (Field field = FIELD_DATE; field < FIELD_AMOUNT; field++) {
        DateFormat format = date_format_decide(&dates[field], &pool, &surveying->file->input);
        DateReading doubt = date_format_doubt(&dates[field], format);
        surveying->interpreter->dates[field] = format;
        if (doubt != DATE_READ)
            return date_refuse(doubt, text_of(dates[field].example), format, error) ||
                   fail_in_column(surveying, surveying->doubtful_columns[field], error);
    }
    return true;
}

static bool decide_amounts(Surveying *surveying, NumberEvidence *pool, Error *error)
{
    const ClaimsFile *file = surveying->file;
    const NumberEvidence *numbers = surveying->survey->numbers;
    for (Field field = FIELD_AMOUNT; field < FIELDS; field++)
        number_evidence_pool(pool, &numbers[field]);
    for (Field field = FIELD_AMOUNT; field < FIELDS; field++) {
        DecimalMark mark = file->input.decimal
                               ? (DecimalMark)file->input.decimal
                               : decimal_mark_decide(&numbers[field], pool, file->table.delimiter);
        surveying->interpreter->marks[field] = mark;
        if (!mark && numbers[field].example[0] && (file->syntax == SYNTAX_TABLE || numbers[field].local))
            return number_refuse(NUMBER_UNSURE, text_of(numbers[field].example), mark, error) ||
                   fail_in_column(surveying, surveying->doubtful_columns[field], error);
    }
    return true;
}

// An attribute whose mark stays in doubt is kept as it is written. So is one with letters, such as R100.
static void decide_attributes(Surveying *surveying, const NumberEvidence *pool)
{
    ClaimsFile *file = surveying->file;
    for (size_t i = 0; i < file->layout.column_count; i++) {
        Column *column = &file->layout.columns[i];
        const NumberEvidence *evidence = &surveying->attributes[i];
        DecimalMark mark = file->input.decimal ? (DecimalMark)file->input.decimal
                                               : decimal_mark_decide(evidence, pool, file->table.delimiter);
        if (!mark && !evidence->example[0])
            mark = DECIMAL_POINT;
        column->numeric = evidence->numbers && !evidence->others && !evidence->lettered;
        column->mark = column->numeric && (evidence->local || mark == DECIMAL_COMMA) ? mark : DECIMAL_AUTO;
        if (surveying->varies[i] && !surveying->survey->has_reports)
            column->use = USE_VARYING;
        if (column->use == USE_ATTRIBUTE && file->layout.shape == SHAPE_LEDGER &&
            (!layout_repeats_claims(&file->layout) || surveying->interpreter->beside_register))
            column->use = USE_NONE;
    }
}

bool survey_file(ClaimsFile *file, Survey *survey, Interpreter *interpreter, Error *error)
{
    *survey = (Survey){0};
    Surveying surveying = {file,
                           survey,
                           interpreter,
                           NEW(NumberEvidence, file->layout.column_count),
                           .narrowest = SIZE_MAX,
                           .varies = NEW(bool, file->layout.column_count)};
    NumberEvidence pool = {0};
    interpreter->blank_marks = 0;
    bool ok = gather(&surveying, error) && decide_dates(&surveying, error) &&
              decide_amounts(&surveying, &pool, error);
    decide_attributes(&surveying, &pool);
    interpreter->point_zero_ids = survey->rows && surveying.point_zero_ids == survey->rows;
    file->width = MAX(file->header_cells, surveying.narrowest);
    file->last_line = surveying.last_line ? surveying.last_line : SIZE_MAX;
    free(surveying.attributes);
    free(surveying.varies);
    free(surveying.values.at);
    dictionary_free(&surveying.claims);
    return ok;
}

bool survey_latest_day(ClaimsFile *file, const Interpreter *interpreter, Day *latest, Error *error)
{
    *latest = DAY_NONE;
    if (!claims_file_rewind(file, error))
        return false;
    for (Entry entry; claims_file_next(file, &entry, error);) {
        if (entry.ended)
            return true;
        const Layout *layout = claims_file_lay_out(file, &entry) ? entry.record.layout : NULL;
        for (Field field = FIELD_DATE; layout && field < FIELD_AMOUNT; field++) {
            Moment moment;
            if (layout_has(layout, field) && date_read(entry.record.cells[layout->column_of[field]].text,
                                                       interpreter->dates[field], &moment) == DATE_READ)
                *latest = MAX(*latest, moment.day);
        }
    }
    return false;
}
