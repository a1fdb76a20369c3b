// The spellings of numbers, amounts, dates and headers. Each line is a cell.
#include "support.h"

#include "../../src/event/column_names.h"
#include "../../src/event/date_format.h"
#include "../../src/event/number_format.h"

static void read_number(Text cell)
{
    Error error;
    Money amount = 0;
    (void)!money_parse(cell, &amount, &error);
    for (DecimalMark mark = DECIMAL_AUTO; mark <= DECIMAL_COMMA; mark++) {
        Number number;
        Number again;
        if (number_read(cell, mark, &number) != NUMBER_READ)
            continue;
        assert(number_read(number_text(&number), DECIMAL_POINT, &again) == NUMBER_READ);
        assert(text_equal(number_text(&number), number_text(&again)));
        (void)!money_parse(number_text(&number), &amount, &error);
    }
}

static void read_date(Text cell, Arena *arena)
{
    Error error;
    for (int choice = 0; choice <= SERIAL_SAS; choice++) {
        Moment moment;
        Moment again;
        if (date_read(cell, (DateFormat){choice % DATE_ORDERS, choice, choice % 2}, &moment) != DATE_READ)
            continue;
        assert(day_parse(moment_text(moment, arena), &again.day, &again.time_us, &error));
        assert(again.day == moment.day && again.time_us == moment.time_us);
    }
    Day day = 0;
    (void)!day_parse(cell, &day, NULL, &error);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    Text rest = {(const char *)data, size};
    Arena arena = {0};
    NumberEvidence numbers = {0};
    DateEvidence dates = {0};
    for (Text cell; text_split(&rest, '\n', &cell);) {
        read_number(cell);
        read_date(cell, &arena);
        number_evidence_add(&numbers, cell);
        date_evidence_add(&dates, cell);
        assert(column_meaning(cell).field <= FIELDS);
    }
    arena_free(&arena);
    return 0;
}
