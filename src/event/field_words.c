// Types and statuses, in our words, in common ones and in the user's own.
#include "fields.h"

#include "words.h"

static const struct {
    const char *meaning;
    const char *words;
} kinds[ROW_KINDS] = {
    [EVENT_REPORT] = {"report",
                      " report reported notification notified fnol open opened new newclaim meldung "},
    [EVENT_UPDATE] = {"update", " update "},
    [EVENT_REOPEN] = {"reopen", " reopen reopened reopening ro "},
    [EVENT_PAYMENT] = {"payment", " payment pmt pymt pay paid cheque check zahlung paiement pago "},
    [EVENT_RECOVERY] = {"recovery", " recovery recovered recov salvage subrogation subro regress recours "},
    [EVENT_ESTIMATE] = {"estimate",
                        " estimate est casereserve caseestimate reserve res rsv outstanding rückstellung "},
    [EVENT_POSITION] = {"position", " position snapshot "},
    [EVENT_CLOSE] = {"close", " close closed closure reclose reclosed abschluss "},
    [EVENT_VOID] = {"void", " void "},
    [EVENT_REDACT] = {"redact", " redact "},
    [ROW_REVERSAL] = {"reversal", " "},
    [ROW_OPENING] = {"opening_balance", " openingbalance broughtforward balancebroughtforward balancebf bf "},
    [ROW_CHANGE] = {"", " reservechange reservemovement reserveadjustment reservedelta "},
    [ROW_IGNORED] = {"ignore", " "},
};

static bool is_own_word(const InputSettings *input, const char *meaning, Text word)
{
    const SettingEntry *entry = family_find(input->words, meaning);
    return entry && list_holds(entry->value, word, true);
}

int row_kind(const InputSettings *input, Text word)
{
    EventType type = 0;
    int kind = 0;
    for (; input->words.count && kind < ROW_KINDS; kind++)
        if (is_own_word(input, kinds[kind].meaning, word))
            return kind;
    if (event_type_parse(word, &type))
        return (int)type;
    Folded folded = fold(word);
    for (kind = 0; kind < ROW_KINDS && !words_hold(kinds[kind].words, &folded);)
        kind++;
    return kind;
}

bool field_kind(const Fields *fields, int *kind)
{
    Text word = field_cell(fields, FIELD_TYPE).text;
    *kind = row_kind(fields->layout->rules.input, word);
    if (!word.size)
        return fail_field(fields->error, "type", "is missing");
    return *kind < ROW_KINDS ||
           fail_field(fields->error, "type",
                      "\"%.*s\" is not a type of event such as report, payment or close; input.word.TYPE can "
                      "add it, or input.type give all rows one",
                      TEXT_SHOWN(word));
}

bool field_status(const Fields *fields, Event *event)
{
    Text word = field_text(fields, FIELD_STATUS);
    if (!word.size)
        return true;
    Folded folded = fold(word);
    Text start = text_of(folded.at);
    event->has |= HAS_STATUS;
    event->closed = is_own_word(fields->layout->rules.input, "closed", word);
    if (event->closed || is_own_word(fields->layout->rules.input, "open", word) ||
        text_starts_with(start, "open") || text_starts_with(start, "reopen") ||
        words_hold(" o op ro active pending offen ouvert abierto ", &folded))
        return true;
    event->closed = true;
    return text_starts_with(start, "close") || text_starts_with(start, "reclose") ||
           words_hold(
               " c cl rc cwp cnp settled final finalised finalized withdrawn denied declined geschlossen "
               "abgeschlossen erledigt clos cerrado gesloten ",
               &folded) ||
           fail_field(fields->error, "status",
                      "\"%.*s\" is neither open nor closed; input.word.open or input.word.closed can add it",
                      TEXT_SHOWN(word));
}

static bool says_cancelled(Text cell)
{
    return cell.size >= 4 && cell.size <= 24 && strchr("vcsr", cell.at[0] | 0x20) &&
           has_word(cell, " void voided cancelled canceled stopped reversed storniert ");
}

// Some ledgers only mark a cancelled cheque, and others also book its reversal, so the user must say which.
bool fields_check_not_cancelled(const Fields *fields)
{
    const Layout *layout = fields->layout;
    bool suspect = false;
    for (size_t i = 0; i < layout->rules.inside; i++) {
        const Column *column = &layout->columns[i];
        Text cell = fields->record->cells[i].text;
        if (column->use == USE_IGNORED ||
            (column->use == USE_FIELD && i != layout->column_of[FIELD_STATUS]) || !says_cancelled(cell))
            continue;
        if (!layout->native && has_word(column->name, " status state ") &&
            !has_word(column->name, " claim policy "))
            return fail_field(fields->error, "amount",
                              "\"%.*s\" says that the payment was cancelled: skip such rows, or if the "
                              "ledger books their reversals too, put that column in input.ignore",
                              TEXT_SHOWN(column->name));
        suspect = true;
    }
    fields->interpreter->oddities.cancelled += suspect;
    return true;
}
