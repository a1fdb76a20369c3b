// Simulated values never need quotes, so rows are written straight out.
#include "life.h"

static void add_cell(Buffer *out, Text text)
{
    buffer_add_byte(out, ',');
    buffer_add(out, text);
}

void simulator_csv_header(Buffer *out)
{
    buffer_add(out, TEXT("event_id,claim_id,type,date,amount,category,loss_date"));
    for (size_t i = 0; i < TRAIT_ATTRIBUTES; i++)
        add_cell(out, text_of(trait_names[i]));
    buffer_add_byte(out, '\n');
}

void simulator_csv_row(const Event *event, Buffer *out)
{
    buffer_add(out, event->event_id);
    add_cell(out, event->claim_id);
    add_cell(out, text_of(event_type_name(event->type)));
    add_cell(out, text_of(day_text(event->day).at));
    add_cell(out, event->has & HAS_AMOUNT ? text_of(money_text(event->amount).at) : TEXT(""));
    add_cell(out, event->category);
    add_cell(out, event->has & HAS_LOSS_DATE ? text_of(day_text(event->loss_day).at) : TEXT(""));
    for (size_t i = 0; i < TRAIT_ATTRIBUTES; i++)
        add_cell(out, event->attribute_count ? event->attributes[i].value : TEXT(""));
    buffer_add_byte(out, '\n');
}
