#include "check.h"

#include "rbnsd/codec.h"
#include "rbnsd/event_archive.h"
#include "rbnsd/message.h"
#include "rbnsd/portfolio.h"
#include "rbnsd/random.h"
#include "rbnsd/settings.h"
#include "rbnsd/simulator.h"

// One claim's messages, read under some settings.
static struct {
    Settings *settings;
    MessageReader *reader;
    Book *book;
    Claim claim;
    Arena arena;
    Event *events;
    size_t count;
    int64_t offset;
} feed;

static int stop(__attribute__((unused)) void **state)
{
    message_reader_free(feed.reader);
    settings_free(feed.settings);
    portfolio_free(feed.book ? &feed.book->portfolio : NULL);
    claim_free(&feed.claim);
    arena_free(&feed.arena);
    memset(&feed, 0, sizeof feed);
    return 0;
}

// From "name=value; name=value".
static void start(const char *settings)
{
    (void)stop(NULL);
    feed.settings = settings_new();
    Text rest = text_of(settings);
    for (Text value, name; text_split(&rest, ';', &value) && text_split(&value, '=', &name);)
        assert_works(settings_set(feed.settings, name, value, "test", &error));
    assert_works(settings_check(feed.settings, &error));
    assert_works(feed.reader = message_reader_new(feed.settings, &error));
    feed.book = book_new();
}

static bool take(Text bytes, Error *error)
{
    bool ok =
        message_read_at(feed.reader, bytes, feed.offset++, &feed.arena, &feed.events, &feed.count, error);
    for (size_t i = 0; ok && i < feed.count; i++)
        ok = book_add(feed.book, &feed.events[i], error);
    return ok;
}

// JSON with apostrophes for quotes.
static Text json(const char *message)
{
    char *copy = arena_copy(&feed.arena, message, strlen(message));
    for (char *at = copy; (at = strchr(at, '\''));)
        *at = '"';
    return text_of(copy);
}

#define send(message) assert_works(take(json(message), &error))

static void assert_rejected(const char *message, const char *field, const char *cause)
{
    Error error = {0};
    assert_false(take(json(message), &error));
    assert_int_equal(error.kind, ERROR_INPUT);
    assert_string_equal(error.field, field);
    assert_contains(error.message, cause);
    assert_null(strstr(error.message, "secret"));
}

static const Position *at(const char *date)
{
    assert_true(claim_open(&feed.claim, feed.book->ids.keys.at[0],
                           buffer_text(&feed.book->histories.at[0].bytes), DAY_LAST, ""));
    return claim_at(&feed.claim, day_from(date));
}

#define assert_attribute(position, name, value) \
    assert_true(text_is(position_attribute(position, TEXT(name)), value))

TEST(attributes_are_flat_text)
{
    start("input.ignore=name");
    send("{'event_id':1,'claim_id':7,'type':'report','date':'2024-03-02','trace':'x',"
         "'attributes':{'name':'secret','car':{'age':4.50},'tags':[1,'a'],'sued':true,'line':'auto'}}");
    send("{'event_id':2,'claim_id':'7','type':'update','date':'2024-03-03','attributes':{'line':null}}");
    assert_int_equal(at("2024-03-02")->attribute_count, 4);
    assert_attribute(at("2024-03-02"), "car.age", "4.50");
    assert_attribute(at("2024-03-02"), "tags", "[1,\"a\"]");
    assert_attribute(at("2024-03-02"), "sued", "true");
    assert_attribute(at("2024-03-03"), "line", "");
}

TEST(what_produce_sends_passes_any_mapping_unchanged)
{
    start("input.type=position; input.column.claim_id=after.no; input.column.date=amount; "
          "input.negate=payment,estimate;"
          "input.estimates=change; input.decimal=comma; input.date_order=ymd; input.word.close=payment; "
          "input.constant.category=x");
    SimulatorOptions options = simulator_defaults();
    options.claims = 100;
    Simulator *simulator = simulator_new(&options);
    Buffer sent = {0};
    Buffer again = {0};
    Event event;
    for (int i = 0; simulator_next(simulator, &event); i++) {
        sent.size = again.size = 0;
        codec_encode(i % 2, event_to_value(&event, &feed.arena), &sent);
        assert_works(take(buffer_text(&sent), &error));
        assert_int_equal(feed.count, 1);
        codec_encode(i % 2, event_to_value(feed.events, &feed.arena), &again);
        assert_true(text_equal(buffer_text(&sent), buffer_text(&again)));
    }
    simulator_free(simulator);
    buffer_free(&sent);
    buffer_free(&again);
}

#define PAYMENT "{'event_id':1,'claim_id':7,'type':'payment','date':'2024-03-02'"

TEST(bad_messages_name_their_field)
{
    start("");
    assert_rejected(PAYMENT "}", "amount", "is missing");
    assert_rejected(PAYMENT ",'amount':'1,250'}", "amount", "is not an amount");
    assert_rejected(PAYMENT ",'amount':true}", "amount", "is not an amount");
    assert_rejected(PAYMENT ",'amount':1e13}", "amount", "below 10^13");
    assert_rejected(PAYMENT ",'amount':1,'amount':2}", "amount", "may be");
    assert_rejected(PAYMENT ",'amount':1,'sequence':1.5}", "sequence", "is not an integer");
    assert_rejected(PAYMENT ",'amount':1,'currency':'USD'}", "currency", "input.currency");
    assert_rejected("{'claim_id':7,'type':'close','date':'2024-03-02'}", "event_id", "is missing");
    assert_rejected("{'event_id':1,'type':'close','date':'2024-03-02'}", "claim_id", "is missing");
    assert_rejected("{'event_id':1,'claim_id':7,'type':'close'}", "date", "is missing");
    assert_rejected("{'event_id':1,'claim_id':7,'date':'2024-03-02','amount':1}", "type", "is missing");
    assert_rejected("{'event_id':1,'claim_id':7,'type':'gift','date':'2024-03-02'}", "type", "is not a type");
    assert_rejected("{'event_id':1,'claim_id':1.5,'type':'close','date':'2024-03-02'}", "claim_id",
                    "neither");
    assert_rejected("{'event_id':[1],'claim_id':7,'type':'close','date':'2024-03-02'}", "event_id",
                    "neither");
    assert_rejected("{'event_id':1,'claim_id':7,'type':'close','date':'03/02/2024'}", "date",
                    "is not a date");
    assert_rejected("{'event_id':1,'claim_id':7,'type':'close','date':'2200-03-02'}", "date", "1900 to 2199");
    assert_rejected("{'event_id':1,'claim_id':7,'type':'void','date':'2024-03-02'}", "target", "is missing");
    assert_rejected("{'event_id':1,'claim_id':7,'type':'update','date':'2024-03-02','attributes':'secret'}",
                    "attributes", "not a map");
    assert_refused(take(TEXT("\0\0\0\0\x2a\x02x"), &error), "(schema 42), so it is Avro, Protobuf");
    assert_refused(take(TEXT("\x81\xa1x\xdd\xff\xff\xff\xff"), &error), "declares");

    start("input.currency=EUR");
    send(PAYMENT ",'amount':1,'currency':'eur'}");
    assert_rejected(PAYMENT ",'amount':1,'currency':'USD'}", "currency", "USD is not EUR");
    assert_works(take((Text){0}, &error));
    assert_int_equal(feed.count, 0);
}

#define ROW(amount) "{'id':5,'claim':'C','kind':'PMT','booked':19723,'amount':" amount "}"
#define CHANGE(op, before, after, days) \
    "{'op':'" op "','before':" before ",'after':" after ",'source':{'ts_ms':" days "00000}}"

TEST(changed_rows_leave_earlier_dates_alone_in_any_order)
{
    // 17067456 hundred seconds is 2024-02-01, and 864 of them are a day.
    const char *changes[] = {
        CHANGE("c", "null", ROW("100"), "17040672"),        CHANGE("u", ROW("100"), ROW("70"), "17067456"),
        CHANGE("u", "null", ROW("100"), "17068320"),        CHANGE("u", ROW("100"), ROW("70"), "17069184"),
        CHANGE("u", ROW("70"), ROW("'70.00'"), "17069185"), CHANGE("d", ROW("70"), "null", "17070048"),
        CHANGE("u", ROW("100"), ROW("70"), "17067456")};
    Random random = random_stream(1, 1);
    for (int round = 0; round < 20; round++) {
        start("");
        for (size_t i = 0; i < COUNT_OF(changes); i++)
            send(changes[i]);
        assert_money(at("2024-01-31")->paid, "100.00");
        assert_money(at("2024-02-01")->paid, "70.00");
        assert_money(at("2024-02-02")->paid, "100.00");
        assert_money(at("2024-02-03")->paid, "70.00");
        assert_money(at("2024-02-04")->paid, "0.00");
        random_shuffle(&random, changes, COUNT_OF(changes), sizeof *changes);
    }
    assert_rejected(CHANGE("d", "{'id':5}", "null", "17070048"), "claim_id", "REPLICA IDENTITY FULL");
}

TEST(debezium_dates_and_decimals)
{
    start("input.column.claim_id=payload.after.claim");
    send("{'schema':{'fields':[{'field':'after','fields':[{'field':'booked','name':'io.debezium.time."
         "MicroTimestamp'},"
         "{'field':'amount','name':'org.apache.kafka.connect.data.Decimal','parameters':{'scale':'2'}}]}]},"
         "'payload':{'op':'c','after':{'id':1,'claim':'C','kind':'PMT','booked':1704153599000000,'amount':'"
         "z8c='}}}");
    assert_money(at("2024-01-01")->paid, "-123.45");
    assert_rejected(CHANGE("c", "null", ROW("'AeI='"), "17040672"), "amount", "decimal.handling.mode");

    start("input.decimal_scale=2");
    send(CHANGE("c", "null", ROW("'AeI='"), "17040672"));
    assert_money(at("2024-01-01")->paid, "4.82");
    send("{'id':5,'claim':'C','kind':'PMT','booked':19723,'amount':'AeI=','__deleted':'true','__source_ts_ms'"
         ":1706745600000}");
    assert_money(at("2024-02-01")->paid, "0.00");
}

#define CLAIM(status, paid) \
    "{'claim_no':'C','reported':19723,'status':'" status "','paid':" paid ",'reserve':50,'line':'auto'}"

TEST(snapshots_need_no_id_and_their_deletion_erases_nothing)
{
    start("");
    send(CHANGE("u", "null", CLAIM("O", "30"), "17067457"));
    send(CHANGE("u", "null", CLAIM("O", "20"), "17067456"));
    send(CHANGE("u", "null", CLAIM("O", "30"), "17067457"));
    send(CHANGE("d", CLAIM("O", "30"), "null", "17070048"));
    assert_int_equal(feed.book->histories.at[0].count, 2);
    assert_money(at("2024-12-31")->paid, "30.00");
    assert_day(at("2024-12-31")->report_day, "2024-01-01");
    assert_attribute(at("2024-12-31"), "line", "auto");

    start("input.type=position; input.column.claim_id=claim.id; input.column.date=meta.at");
    send("{'meta':{'at':'2024-01-31'},'claim':{'id':1,'paid':{'indemnity':10,'expense':2},'incurred':40}}");
    send("{'meta':{'at':'2024-03-31'},'claim':{'id':1,'paid':{'indemnity':15,'expense':3},'incurred':40}}");
    const Position *position = at("2024-03-31");
    assert_money(position->case_reserve, "22.00");
    assert_int_equal(position->flow_count, 4);
    assert_true(position->flows[0].opening && position->flows[1].opening && !position->flows[3].opening);
    assert_day(position->flows[2].since, "2024-01-31");
    assert_day(position->flows[3].since, "2024-01-31");
}

TEST(snapshots_of_one_day_apply_in_the_order_of_their_partition)
{
    start("input.type=position");
    for (int i = 0; i < 30; i++) {
        int paid = 1 + i * 7 % 4;
        send(arena_format(&feed.arena, "{'claim':3,'as_of':'2024-01-31','paid':%d}", paid));
        assert_true(at("2024-01-31")->paid == (Money)paid * MONEY_UNIT);
    }
}

static const char *pick(Random *random, const char *choices) // the first is the likeliest
{
    Text rest = text_of(choices);
    Text choice = {0};
    size_t count = 1;
    for (const char *at = choices; (at = strchr(at, '|')); at++)
        count++;
    for (size_t skipped = random_below(random, 4) ? 0 : random_below(random, count);
         text_split(&rest, '|', &choice) && skipped;)
        skipped--;
    return text_copy(&feed.arena, choice).at;
}

// In our own format, with now and then a member that is odd, absent (-) or there twice.
static Text random_message(Random *random)
{
    static const char *const types[] = {"'report'",  "'update'",   "'close'",    "'reopen'",
                                        "'payment'", "'recovery'", "'estimate'", "'position'",
                                        "'void'",    "'redact'",   "'Paid'"};
    const char *type = types[random_below(random, COUNT_OF(types))];
    bool has_money = strstr("'payment''recovery''estimate'", type);
    const char *const members[][2] = {
        {"event_id", "'e1'|'1.23457E+11'|'é'|'7.0'|7|7.0|''|'a\\u0000'|null|true|-"},
        {"claim_id", "'C-1'|'N/A'|' C '|12|''|[]|-"},
        {"type", type},
        {"date",
         "'2024-02-29'|'2024-01-05T10:30:00.25Z'|'1900-01-01'|'2023-02-29'|'05/01/2024'|19723|null|-"},
        {"amount", has_money
                       ? "'12.50'|'-3'|'0'|'1,250'|'1.250'|'1e3'|'0.00005'|'10000000000000'|12.5|-7|1e2|"
                         "'#N/A'|'-'|''|true|null|-"
                       : "-|null|'5'|'x'"},
        {"category", "-|'fees'|'void'|'N/A'|''|3|null"},
        {"loss_date", "-|'2023-12-31'|'2023-12-31 08:00'|'1900-01-01'|'2099-12-31'|'9999-12-31'|''|null"},
        {"sequence", "-|0|3|-2|3.0|3.5|'4'|'x'|9223372036854775808|null"},
        {"attributes", has_money ? "-|null|{}|{'a':'1'}|{'a':1,'a':2}"
                                 : "{'line':'auto','age':41,'b':null,'':''}|{}|{'z':1.50,'y':true,'é':'x'}|"
                                   "{'a':1,'b':2,'a':3}|{'age':1,'age':2}|{'a':{'b':1}}|{'a':[1]}|[]|null|-"},
        {pick(random, "line|date|target|currency|paid"), "-|'e0'|null"},
    };
    Buffer text = {0};
    for (size_t i = 0, first = random_below(random, COUNT_OF(members)); i < COUNT_OF(members); i++) {
        const char *const *member = members[(first + i) % COUNT_OF(members)];
        const char *value = pick(random, member[1]);
        if (strcmp(value, "-") != 0)
            buffer_format(&text, "%c'%s':%s", text.size ? ',' : '{', member[0], value);
    }
    buffer_add_byte(&text, '}');
    Text message = json(buffer_string(&text));
    buffer_free(&text);
    return message;
}

// The events as they are stored, or the refusal.
static bool verdict_on(const Value *document, Codec codec, Buffer *verdict)
{
    Buffer bytes = {0};
    Error error = {0};
    codec_encode(codec, document, &bytes);
    bool taken =
        message_read(feed.reader, buffer_text(&bytes), &feed.arena, &feed.events, &feed.count, &error);
    buffer_format(verdict, "%s",
                  taken ? "" : arena_format(&feed.arena, "%s: %s", error.field, error.message));
    Archive archive = archive_saving(verdict);
    for (size_t i = 0; i < feed.count; i++) {
        archive_text(&archive, &feed.events[i].claim_id);
        event_archive(&archive, &feed.events[i], NULL);
    }
    buffer_free(&bytes);
    return taken;
}

static void type_numbers(Value *map) // JSON's are all decimals
{
    for (Value *item = map->first; item; item = item->next) {
        Text text = item->text;
        int64_t integer = 0;
        if (item->type == VALUE_MAP) {
            type_numbers(item);
        } else if (item->type == VALUE_DECIMAL && text_to_integer(text, &integer)) {
            item->type = VALUE_INTEGER;
            item->integer = integer;
        } else if (item->type == VALUE_DECIMAL && text_to_real(text, &item->real)) {
            item->type = VALUE_REAL;
        }
    }
}

// An envelope sends any message the long way.
TEST(the_short_way_gives_the_verdicts_of_the_long_way)
{
    enum { MESSAGES = 3000 };
    const char *const settings[] = {"", "input.ignore=age,amount; input.decimal=comma; input.date_order=dmy",
                                    "input.attributes=a,line; input.negate=payment; input.estimates=change",
                                    "input.column.claim_id=line; input.decimal_scale=2; input.currency=EUR"};
    Random random = random_stream(1, 2);
    for (size_t round = 0; round < COUNT_OF(settings); round++) {
        start(settings[round]);
        int taken = 0;
        for (int i = 0; i < MESSAGES; i++) {
            arena_reset(&feed.arena);
            Text message = random_message(&random);
            Value *bare = NULL;
            assert_works(bare = json_decode(message, &feed.arena, &error));
            Codec codec = i % 2 ? CODEC_JSON : CODEC_MSGPACK;
            if (codec == CODEC_MSGPACK)
                type_numbers(bare);
            Value *wrapped = value_new(&feed.arena, VALUE_MAP);
            value_add_null(wrapped, "schema");
            value_attach(wrapped, "payload", value_copy(bare, &feed.arena));
            Buffer verdicts[2] = {0};
            taken += verdict_on(bare, codec, &verdicts[0]);
            (void)verdict_on(wrapped, codec, &verdicts[1]);
            if (!text_equal(buffer_text(&verdicts[0]), buffer_text(&verdicts[1])))
                fail_msg("the verdicts differ on %s under \"%s\"", message.at, settings[round]);
            buffer_free(&verdicts[0]);
            buffer_free(&verdicts[1]);
        }
        assert_in_range(taken, MESSAGES / 5, MESSAGES * 4 / 5);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(attributes_are_flat_text),
        cmocka_unit_test(what_produce_sends_passes_any_mapping_unchanged),
        cmocka_unit_test(bad_messages_name_their_field),
        cmocka_unit_test(changed_rows_leave_earlier_dates_alone_in_any_order),
        cmocka_unit_test(debezium_dates_and_decimals),
        cmocka_unit_test(snapshots_of_one_day_apply_in_the_order_of_their_partition),
        cmocka_unit_test(the_short_way_gives_the_verdicts_of_the_long_way),
        cmocka_unit_test(snapshots_need_no_id_and_their_deletion_erases_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, stop);
}
