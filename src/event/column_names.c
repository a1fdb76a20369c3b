#include "column_names.h"

#include "words.h"

// Folded as `key_of` folds them. Earlier rows win.
static const struct {
    Field field;
    Sense sense;
    const char *names;
} known[] = {
    {FIELD_EVENT_ID, SENSE_NONE, " eventno "},
    {FIELD_EVENT_ID, SENSE_BOOKING, " transactionno txnno movementno buchungsno "},
    {FIELD_EVENT_ID, SENSE_PAYMENT, " paymentno "},
    {FIELD_EVENT_ID, SENSE_VAGUE, " id "},
    {FIELD_CLAIM_ID, SENSE_NONE,
     " claimno clmno schadenno schadeno nosinistre numérosinistre numerosinistre "},
    {FIELD_CLAIM_ID, SENSE_NONE, " claim fileno caseno lossno schaden sinistre siniestro "},
    {FIELD_TYPE, SENSE_NONE,
     " eventtype transactiontype txntype transactioncode movementtype entrytype buchungsart "},
    {FIELD_TYPE, SENSE_VAGUE, " type "},
    {FIELD_TYPE, SENSE_VAGUE, " kind event transaction "},
    {FIELD_SEQUENCE, SENSE_NONE, " sequence "},
    {FIELD_SEQUENCE, SENSE_BOOKING, " seq sequenceno seqno "},
    {FIELD_CATEGORY, SENSE_NONE, " costcategory costtype paymentcategory reservecategory kostenart "},
    {FIELD_CATEGORY, SENSE_VAGUE, " category "},
    {FIELD_TARGET, SENSE_NONE, " target "},
    {FIELD_CURRENCY, SENSE_NONE, " currency currencycode ccy währung waehrung devise moneda valuta "},
    {FIELD_STATUS, SENSE_NONE, " claimstatus currentstatus finalstatus filestatus schadenstatus "},
    {FIELD_STATUS, SENSE_NONE, " status statuscode openclosed statut "},
    {FIELD_MONEY_BASIS, SENSE_NONE, " moneybasis "},
    {FIELD_DATE, SENSE_BOOKING,
     " eventdate bookingdate booked bookeddate datebooked postingdate posted posteddate dateposted "
     "accountingdate buchungsdatum "},
    {FIELD_DATE, SENSE_BOOKING, " transactiondate datetransaction txndate transdate trandate movementdate "},
    {FIELD_DATE, SENSE_PAYMENT,
     " paymentdate datepayment paiddate datepaid paydate checkdate chequedate zahlungsdatum zahldatum "},
    {FIELD_DATE, SENSE_NONE, " date datum fecha "},
    {FIELD_DATE, SENSE_NONE, " timestamp datetime "},
    {FIELD_DATE, SENSE_VALUATION,
     " valuationdate valuation valdate evaluationdate evaldate as asof asdate asofdate asat valuedas "
     "snapshotdate stichtag "},
    {FIELD_DATE, SENSE_VALUATION, " extractdate exportdate rundate periodend quarterend monthend "},
    {FIELD_LOSS_DATE, SENSE_NONE,
     " lossdate dateloss dateofloss dol schadendatum schadentag schadedatum datesinistre "},
    {FIELD_LOSS_DATE, SENSE_NONE,
     " accidentdate dateaccident accdate occurrencedate dateoccurrence occurred incidentdate dateincident "
     "injurydate dateinjury doi datesurvenance "},
    {FIELD_REPORT_DATE, SENSE_NONE,
     " reportdate reporteddate datereported datereport reportingdate rptdate reported meldedatum "
     "datedéclaration datedeclaration "},
    {FIELD_REPORT_DATE, SENSE_NONE,
     " notificationdate datenotified notifieddate notified noticedate fnoldate "},
    {FIELD_REPORT_DATE, SENSE_NONE, " opendate openeddate dateopened opened receiveddate datereceived "},
    {FIELD_CLOSE_DATE, SENSE_NONE,
     " closedate closeddate dateclosed closingdate closuredate abschlussdatum dateclôture datecloture "},
    {FIELD_CLOSE_DATE, SENSE_NONE,
     " settlementdate settleddate datesettled finalisationdate finaliseddate datefinalised "},
    {FIELD_CLOSE_DATE, SENSE_VAGUE, " closed settled "},
    {FIELD_REOPEN_DATE, SENSE_NONE, " reopendate reopeneddate datereopened "},
    {FIELD_AMOUNT, SENSE_NONE, " amount transactionamount txnamount betrag montant importe bedrag "},
    {FIELD_AMOUNT, SENSE_PAYMENT,
     " payment paymentamount checkamount chequeamount paidmovement zahlung zahlbetrag "},
    {FIELD_AMOUNT, SENSE_VAGUE, " value "},
    {FIELD_PAID, SENSE_CUMULATIVE, " paidtodate paidtd paiditd cumulativepaid cumpaid paymentstodate "},
    {FIELD_PAID, SENSE_NONE,
     " paid paidamount amountpaid settlementamount grosspaid payments gezahlt zahlungen "},
    {FIELD_RECOVERED, SENSE_CUMULATIVE, " recoveredtodate recoveriestodate cumulativerecovered "},
    {FIELD_RECOVERED, SENSE_NONE,
     " recovered recovery recoveries recoveryamount recoveredamount amountrecovered salvagesubrogation "
     "regress "},
    {FIELD_CASE_RESERVE, SENSE_NONE,
     " casereserve casereserves caseestimate outstanding outstandingreserve outstandingreserves "
     "outstandingamount reserveoutstanding os osreserve currentreserve "},
    {FIELD_CASE_RESERVE, SENSE_NONE, " reserve reserves reserveamount rückstellung "},
    {FIELD_INCURRED, SENSE_NONE,
     " incurred incurredamount amountincurred incurredtodate grossincurred caseincurred "},
    {FIELD_RESERVE_CHANGE, SENSE_NONE,
     " reservechange changereserve reservemovement reserveadjustment reservedelta osmovement "},
};

static const char *const categories[][2] = {{"indemnity", " indemnity ind loss losses "},
                                            {"expense", " expense expenses exp alae dcc "},
                                            {"medical", " medical med "},
                                            {"legal", " legal defence defense "},
                                            {"other", " other "}};

static Text category_named(const Folded *word)
{
    for (size_t i = 0; i < COUNT_OF(categories); i++)
        if (words_hold(categories[i][1], word))
            return text_of(categories[i][0]);
    return (Text){0};
}

// The words run together, without those that add nothing. With `category`, without its word as well.
static Folded key_of(Text name, Text *category)
{
    Folded key = {.size = 0};
    for (Folded word; take_word(&name, &word);) {
        if (category && !category->size && (*category = category_named(&word)).size)
            continue;
        if (words_hold(" of the at on in de du eur usd gbp chf aud cad nzd ", &word) ||
            (category && words_hold(" total ", &word)))
            continue;
        const char *full = words_hold(" dt ", &word)                  ? "date"
                           : words_hold(" cd ", &word)                ? "code"
                           : words_hold(" amt ", &word)               ? "amount"
                           : words_hold(" trans tran trx tx ", &word) ? "transaction"
                                                                      : word.at;
        if (key.size + strlen(full) >= sizeof key.at - 1)
            return (Folded){.size = 0};
        memcpy(key.at + key.size, full, strlen(full) + 1);
        key.size += strlen(full);
    }
    return key;
}

static ColumnMeaning look_up(const Folded *key)
{
    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (words_hold(known[i].names, key))
            return (ColumnMeaning){known[i].field, known[i].sense, 2 * (int)i + 1};
    return (ColumnMeaning){FIELDS};
}

static ColumnMeaning look_up_as_id(Folded key)
{
    static const char *const endings[] = {"id",     "number", "num", "nbr",      "nr",
                                          "nummer", "key",    "ref", "reference"};
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        size_t size = strlen(endings[i]);
        if (key.size > size && strcmp(key.at + key.size - size, endings[i]) == 0) {
            key.size -= size - 2;
            memcpy(key.at + key.size - 2, "no", sizeof "no");
            return look_up(&key);
        }
    }
    return (ColumnMeaning){FIELDS};
}

// "Total Paid", "Expense Paid", or just "Indemnity".
static ColumnMeaning look_up_as_money(Text name)
{
    Text category = {0};
    Folded key = key_of(name, &category);
    if (!key.size && has_word(name, " indemnity expense expenses alae "))
        key = fold(TEXT("amount"));
    if (text_starts_with(text_of(key.at), "total"))
        key = fold(text_of(key.at + strlen("total")));
    ColumnMeaning meaning = look_up(&key);
    meaning.category = category;
    meaning.rank -= has_word(name, " total ");
    return field_is_money(meaning.field) && meaning.sense != SENSE_VAGUE ? meaning : (ColumnMeaning){FIELDS};
}

ColumnMeaning column_meaning(Text name)
{
    if (name.size > 80)
        return (ColumnMeaning){FIELDS};
    Folded key = key_of(name, NULL);
    ColumnMeaning meaning = look_up(&key);
    if (meaning.field == FIELDS)
        meaning = look_up_as_id(key);
    return meaning.field == FIELDS ? look_up_as_money(name) : meaning;
}

static bool is_known_at_report(Text name)
{
    return has_word(name,
                    " initial first opening original claimed insured policy premium marital employment ");
}

bool names_money(Text name)
{
    return has_word(name, " paid payments incurred reserve reserves outstanding recovered recovery "
                          "recoveries salvage subrogation ") &&
           !has_word(name, " date dt flag type code count to by ") && !is_known_at_report(name);
}

bool names_outcome(Text name)
{
    return (has_word(
                name,
                " paid payment payments incurred reserve reserves outstanding recovered recovery recoveries "
                "salvage subrogation amount amt cost costs indemnity expense expenses alae ultimate final "
                "finalised finalized "
                "status close closed closure closing settled settlement reopen reopened duration outcome "
                "denied "
                "last latest current updated modified ") ||
            (has_word(name, " days months ") && has_word(name, " open lost "))) &&
           !is_known_at_report(name);
}

bool is_outcome_field(Text name)
{
    ColumnMeaning meaning = column_meaning(name);
    return field_is_money(meaning.field) ? meaning.sense != SENSE_VAGUE
                                         : meaning.field == FIELD_STATUS || meaning.field == FIELD_CLOSE_DATE;
}

bool names_person(Text name)
{
    return has_word(name,
                    " name surname firstname lastname address street email phone mobile telephone ssn iban "
                    "passport dob birth birthdate payee nachname vorname ");
}

Text attribute_name_of(Text header, Arena *arena)
{
    char *name = arena_copy(arena, header.at, header.size);
    size_t size = 0;
    for (size_t i = 0; i < header.size; i++) {
        char c = header.at[i];
        if (!strchr(" \t\r\n", c))
            name[size++] = (char)(c >= 'A' && c <= 'Z' ? c | 0x20 : c);
        else if (size && name[size - 1] != '_')
            name[size++] = '_';
    }
    name[size] = '\0';
    return (Text){name, size};
}
