// How files and messages are read. See docs/input.md.
#pragma once

#include "rbnsd/settings/family.h"

// What a column can hold. Money comes last.
typedef enum {
    FIELD_EVENT_ID,
    FIELD_CLAIM_ID,
    FIELD_TYPE,
    FIELD_SEQUENCE,
    FIELD_CATEGORY,
    FIELD_TARGET,
    FIELD_CURRENCY,
    FIELD_STATUS,
    FIELD_MONEY_BASIS,
    FIELD_DATE,
    FIELD_LOSS_DATE,
    FIELD_REPORT_DATE,
    FIELD_CLOSE_DATE,
    FIELD_REOPEN_DATE,
    FIELD_AMOUNT,
    FIELD_PAID,
    FIELD_RECOVERED,
    FIELD_CASE_RESERVE,
    FIELD_INCURRED,
    FIELD_RESERVE_CHANGE,
    FIELDS // also: no field
} Field;

const char *field_name(Field field);
Field field_named(Text name);

static inline bool field_is_date(Field field)
{
    return field >= FIELD_DATE && field < FIELD_AMOUNT;
}

static inline bool field_is_money(Field field)
{
    return field >= FIELD_AMOUNT && field < FIELDS;
}

typedef enum { DECIMAL_AUTO, DECIMAL_POINT, DECIMAL_COMMA } DecimalMark;
typedef enum { ORDER_AUTO, ORDER_DMY, ORDER_MDY, ORDER_YMD, DATE_ORDERS } DateOrder;
typedef enum { SERIAL_AUTO, SERIAL_EXCEL, SERIAL_EXCEL_1904, SERIAL_UNIX, SERIAL_SAS } DateSerial;
typedef enum {
    ESTIMATES_AUTO,
    ESTIMATES_OUTSTANDING,
    ESTIMATES_CHANGE,
    ESTIMATES_NET_CHANGE,
    ESTIMATES_INCURRED
} EstimateMeaning;

typedef struct {
    const char *type;
    SettingFamily columns, constants, words, files;
    const char *negate, *ignore, *attributes, *currency;
    const char *encoding, *sheet, *bad_rows;
    int delimiter;     // see input_delimiter
    int decimal;       // DecimalMark
    int date_order;    // DateOrder
    int date_serial;   // DateSerial
    int estimates;     // EstimateMeaning
    int decimal_scale; // of a change feed's binary decimals; 0 if unset
} InputSettings;

char input_delimiter(const InputSettings *input); // 0 if it is to be detected

// The settings with those of each input.file.NAME that matches the path laid over them.
struct Settings;
InputSettings input_for_file(const struct Settings *settings, const char *path, Arena *arena);
