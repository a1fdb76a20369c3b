// What each type of event does to a claim, as docs/events.md says.
#include "check.h"

#include "rbnsd/claim.h"
#include "rbnsd/message.h"
#include "rbnsd/settings.h"

#include <stdio.h>

static struct {
    Settings *settings;
    MessageReader *reader;
    History history;
    Claim claim;
    Arena arena;
} story;

static int begin(__attribute__((unused)) void **state)
{
    story.settings = settings_new();
    story.reader = message_reader_new(story.settings, &(Error){0});
    return !story.reader;
}

static int end(__attribute__((unused)) void **state)
{
    message_reader_free(story.reader);
    settings_free(story.settings);
    history_free(&story.history);
    claim_free(&story.claim);
    arena_free(&story.arena);
    return 0;
}

// `more` is further JSON members, with ' for ".
static bool offer(const char *id, const char *type, const char *date, const char *more, Error *error)
{
    char *json = arena_format(&story.arena, "{'claim_id':'C','event_id':'%s','type':'%s','date':'%s'%s%s}",
                              id, type, date, more[0] ? "," : "", more);
    for (char *quote = json; (quote = strchr(quote, '\''));)
        *quote = '"';
    Event *events = NULL;
    size_t count = 0;
    bool added = false;
    return message_read(story.reader, text_of(json), &story.arena, &events, &count, error) &&
           history_add(&story.history, events, (Receipt){story.history.count + 1}, &added, error);
}

static void add(const char *id, const char *type, const char *date, const char *more)
{
    assert_works(offer(id, type, date, more, &error));
}

static const Position *limited(const char *date, const char *categories)
{
    assert_true(claim_open(&story.claim, TEXT("C"), buffer_text(&story.history.bytes), DAY_LAST, categories));
    return claim_at(&story.claim, day_from(date));
}

static const Position *on(const char *date)
{
    return limited(date, "");
}

TEST(a_payment_erodes_the_case_reserve_down_to_zero)
{
    add("1", "estimate", "2024-01-01", "'amount':1000");
    add("2", "payment", "2024-02-01", "'amount':'400.0001'");
    add("3", "payment", "2024-03-01", "'amount':-100");
    add("4", "recovery", "2024-03-02", "'amount':50");
    add("5", "payment", "2024-04-01", "'amount':700");
    assert_money(on("2024-02-01")->case_reserve, "599.9999");
    assert_money(on("2024-03-31")->case_reserve, "599.9999");
    assert_money(position_net_paid(on("2024-03-31")), "250.0001");
    assert_money(on("2024-04-01")->case_reserve, "0.00");
    assert_false(on("2023-12-31")->known);
}

TEST(a_closed_claim_can_be_paid_and_reopened)
{
    add("1", "report", "2024-01-01", "");
    add("2", "estimate", "2024-01-01", "'amount':1000");
    add("3", "close", "2024-02-01", "");
    add("4", "payment", "2024-03-01", "'amount':10");
    add("5", "reopen", "2024-04-01", "");
    assert_true(on("2024-03-31")->closed);
    assert_money(on("2024-02-01")->case_reserve, "0.00");
    assert_money(on("2024-03-31")->paid, "10.00");
    assert_false(on("2024-04-01")->closed);
    assert_int_equal(on("2024-04-01")->reopenings, 1);
}

TEST(events_apply_by_time_then_sequence_then_type_then_id)
{
    add("e10", "estimate", "2024-01-01", "'amount':10");
    add("e9", "estimate", "2024-01-01", "'amount':9");
    add("z", "payment", "2024-01-01", "'amount':1");
    assert_money(on("2024-01-01")->case_reserve, "10.00");
    add("a", "payment", "2024-01-01", "'amount':2,'sequence':1");
    assert_money(on("2024-01-01")->case_reserve, "8.00");
    add("b", "estimate", "2024-01-01T00:00:01", "'amount':5,'sequence':-1");
    assert_money(on("2024-01-01")->case_reserve, "5.00");
    add("c", "close", "2024-01-01T23:30:00-05:00", "");
    assert_true(on("2024-01-01")->closed);
}

TEST(a_void_works_from_its_own_date_and_may_come_first)
{
    add("v", "void", "2024-06-01", "'target':'p'");
    add("e", "estimate", "2024-01-01", "'amount':1000");
    add("p", "payment", "2024-02-01", "'amount':300");
    assert_money(on("2024-05-31")->paid, "300.00");
    const Position *later = claim_at(&story.claim, day_from("2024-06-01"));
    assert_money(later->paid, "0.00");
    assert_money(later->case_reserve, "1000.00");
    assert_refused(offer("w", "void", "2024-07-01", "'target':'v'", &error), "cannot be voided");
}

TEST(a_void_of_a_void_that_has_yet_to_arrive_does_nothing)
{
    add("p", "payment", "2024-02-01", "'amount':300");
    add("w", "void", "2024-07-01", "'target':'v'");
    add("v", "void", "2024-06-01", "'target':'p'");
    assert_false(on("2024-12-31")->known);
}

TEST(attributes_hold_from_their_date_until_a_redaction_erases_them_all)
{
    add("1", "report", "2024-01-01", "'attributes':{'line':'auto','age':41}");
    add("2", "update", "2024-02-01", "'attributes':{'line':'home','age':null}");
    add("3", "payment", "2024-02-01", "'amount':5");
    assert_true(text_is(position_attribute(on("2024-01-31"), TEXT("age")), "41"));
    assert_true(text_is(position_attribute(on("2024-02-01"), TEXT("line")), "home"));
    assert_int_equal(on("2024-02-01")->attribute_count, 1);

    add("4", "redact", "2024-09-01", "");
    add("1", "report", "2024-01-01", "'attributes':{'line':'auto','age':41}"); // still a duplicate
    add("5", "update", "2024-10-01", "'attributes':{'line':'auto'}");
    assert_int_equal(story.history.count, 5);
    assert_null(memmem(story.history.bytes.at, story.history.bytes.size, "auto", 4));
    assert_int_equal(on("2024-01-31")->attribute_count, 0);
    assert_money(on("2024-12-31")->paid, "5.00");
}

TEST(a_position_is_cumulative)
{
    add("1", "position", "2023-06-30",
        "'paid':100,'incurred':900,'status':'open','report_date':'2023-01-05'");
    add("2", "position", "2024-06-30", "'paid':80,'recovered':5,'status':'closed','close_date':'2024-02-01'");
    assert_money(on("2024-06-29")->case_reserve, "800.00");
    assert_day(on("2024-06-29")->report_day, "2023-01-05");
    assert_false(on("2024-06-29")->closed); // nobody knew yet
    assert_money(position_net_paid(on("2024-06-30")), "75.00");
    assert_day(on("2024-06-30")->status_day, "2024-02-01");
}

TEST(categories_have_reserves_of_their_own_and_can_be_left_out)
{
    add("1", "estimate", "2024-01-01", "'amount':1000,'category':'indemnity'");
    add("2", "estimate", "2024-01-01", "'amount':100,'category':'expense'");
    add("3", "payment", "2024-02-01", "'amount':150,'category':'expense'");
    assert_money(on("2024-02-01")->case_reserve, "1000.00");
    assert_money(limited("2024-02-01", "indemnity")->paid, "0.00");
    assert_money(limited("2024-01-31", "expense")->case_reserve, "100.00");
}

TEST(sums_of_the_largest_amounts_are_exact)
{
    for (int i = 0; i < 1000; i++)
        add(arena_format(&story.arena, "%d", i), "payment", "2024-01-01", "'amount':'9999999999999.9999'");
    assert_money(on("2024-01-01")->paid, "9999999999999999.90");
}

TEST(a_claim_has_limits)
{
    for (int i = 0; i < CLAIM_MAX_ATTRIBUTES; i++)
        add(arena_format(&story.arena, "%d", i), "update", "2024-01-01",
            arena_format(&story.arena, "'attributes':{'a%d':1}", i));
    assert_refused(offer("x", "update", "2024-01-01", "'attributes':{'one more':1}", &error), "limit is 256");
    assert_refused(offer("7", "update", "2024-01-02", "'attributes':{'a7':1}", &error), "other content");
    for (int i = CLAIM_MAX_ATTRIBUTES; i < CLAIM_MAX_EVENTS; i++) {
        arena_reset(&story.arena);
        add(arena_format(&story.arena, "%d", i), "reopen", "2024-01-01", "");
    }
    assert_refused(offer("x", "close", "2024-01-01", "", &error), "100,000 events");
    add("99999", "reopen", "2024-01-01", ""); // a duplicate is no refusal
}

#define STORY(name) cmocka_unit_test_setup_teardown(name, begin, end)

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(a_payment_erodes_the_case_reserve_down_to_zero),
        STORY(a_closed_claim_can_be_paid_and_reopened),
        STORY(events_apply_by_time_then_sequence_then_type_then_id),
        STORY(a_void_works_from_its_own_date_and_may_come_first),
        STORY(a_void_of_a_void_that_has_yet_to_arrive_does_nothing),
        STORY(attributes_hold_from_their_date_until_a_redaction_erases_them_all),
        STORY(a_position_is_cumulative),
        STORY(categories_have_reserves_of_their_own_and_can_be_left_out),
        STORY(sums_of_the_largest_amounts_are_exact),
        STORY(a_claim_has_limits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
