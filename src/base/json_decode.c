// The JSON libraries that Debian ships turn numbers into doubles, which cannot hold every amount. This parser
// keeps a number's digits, and copies only strings that have escapes.
#include "rbnsd/codec.h"

typedef struct {
    const char *start, *at, *end;
    Arena *arena;
    Error *error;
} Parser;

static bool refuse(const Parser *parser, const char *cause)
{
    return fail_input(parser->error, "bad JSON at byte %td: %s", parser->at - parser->start + 1,
                      parser->at == parser->end ? "it ends too early" : cause);
}

static char peek(const Parser *parser)
{
    return parser->at < parser->end ? *parser->at : (char)0;
}

static bool take(Parser *parser, char c)
{
    if (peek(parser) != c)
        return false;
    parser->at++;
    return true;
}

static void skip_space(Parser *parser)
{
    while (take(parser, ' ') || take(parser, '\n') || take(parser, '\t') || take(parser, '\r'))
        continue;
}

static bool take_token(Parser *parser, char c)
{
    skip_space(parser);
    return take(parser, c);
}

static bool take_word(Parser *parser, const char *word)
{
    if (!text_starts_with((Text){parser->at, (size_t)(parser->end - parser->at)}, word))
        return false;
    parser->at += strlen(word);
    return true;
}

static bool take_digits(Parser *parser)
{
    const char *first = parser->at;
    while (is_digit(peek(parser)))
        parser->at++;
    return parser->at > first;
}

static bool parse_number(Parser *parser, Text *number)
{
    number->at = parser->at;
    (void)take(parser, '-');
    bool valid = take(parser, '0') || take_digits(parser);
    if (valid && take(parser, '.'))
        valid = take_digits(parser);
    if (valid && (take(parser, 'e') || take(parser, 'E'))) {
        (void)(take(parser, '+') || take(parser, '-'));
        valid = take_digits(parser);
    }
    number->size = (size_t)(parser->at - number->at);
    return valid || refuse(parser, "expected a value");
}

static bool take_hex(Parser *parser, uint32_t *unit)
{
    *unit = 0;
    for (int i = 0; i < 4; i++, parser->at++) {
        char c = peek(parser);
        int letter = (c | 0x20) - 'a';
        if (!is_digit(c) && (letter < 0 || letter > 5))
            return false;
        *unit = *unit << 4 | (uint32_t)(is_digit(c) ? c - '0' : letter + 10);
    }
    return true;
}

// A lone surrogate comes out as malformed UTF-8, which the caller refuses.
static bool unescape_unicode(Parser *parser, char **out)
{
    uint32_t code = 0;
    uint32_t low = 0;
    if (!take_hex(parser, &code))
        return false;
    if (code >> 10 == 0x36 && take_word(parser, "\\u")) {
        if (!take_hex(parser, &low) || low >> 10 != 0x37)
            return false;
        code = 0x10000 + ((code & 0x3ff) << 10) + (low & 0x3ff);
    }
    static const unsigned char leads[] = {0, 0xc0, 0xe0, 0xf0};
    int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *(*out)++ = (char)(leads[more] | code >> (6 * more));
    while (more--)
        *(*out)++ = (char)(0x80 | ((code >> (6 * more)) & 0x3f));
    return true;
}

static bool unescape(Parser *parser, Text *string)
{
    static const char escapes[] = "\"\\/bfnrt";
    static const char meanings[] = "\"\\/\b\f\n\r\t";
    Parser inside = {parser->start, string->at, string->at + string->size, parser->arena, parser->error};
    char *copy = ARENA_NEW(parser->arena, char, string->size);
    char *out = copy;
    while (inside.at < inside.end) {
        if (!take(&inside, '\\')) {
            *out++ = *inside.at++;
            continue;
        }
        const char *escape = memchr(escapes, peek(&inside), sizeof escapes - 1);
        if (escape && take(&inside, *escape))
            *out++ = meanings[escape - escapes];
        else if (!take(&inside, 'u') || !unescape_unicode(&inside, &out))
            return refuse(parser, "a string has a bad escape");
    }
    *string = (Text){copy, (size_t)(out - copy)};
    return true;
}

// Starts after the opening quote.
static bool parse_string(Parser *parser, Text *string)
{
    bool escaped = false;
    bool ascii = true;
    string->at = parser->at;
    for (char c; (c = peek(parser)) != '"'; parser->at++) {
        if ((unsigned char)c < 0x20)
            return refuse(parser, "a string holds a control character");
        ascii &= (unsigned char)c < 0x80;
        if (c == '\\' && parser->at + 1 < parser->end) {
            escaped = true;
            parser->at++;
        }
    }
    string->size = (size_t)(parser->at - string->at);
    if (escaped && !unescape(parser, string))
        return false;
    if ((escaped || !ascii) && !text_is_utf8(*string))
        return refuse(parser, "a string is not UTF-8");
    parser->at++;
    return true;
}

static bool parse_value(Parser *parser, Value *value, int depth);

static bool parse_members(Parser *parser, Value *parent, char closing, int depth)
{
    if (depth > VALUE_MAX_DEPTH)
        return fail_input(parser->error, "JSON is nested deeper than %d levels", VALUE_MAX_DEPTH);
    if (take_token(parser, closing))
        return true;
    do {
        Value *member = value_append(parent, (Text){0}, VALUE_NULL);
        if (parent->type == VALUE_MAP) {
            if (!take_token(parser, '"'))
                return refuse(parser, "expected a name in double quotes");
            if (!parse_string(parser, &member->key))
                return false;
            if (!take_token(parser, ':'))
                return refuse(parser, "expected a colon");
        }
        if (!parse_value(parser, member, depth + 1))
            return false;
    } while (take_token(parser, ','));
    return take(parser, closing) || refuse(parser, "expected a comma or a closing bracket");
}

static bool parse_value(Parser *parser, Value *value, int depth)
{
    if (take_token(parser, '"')) {
        value->type = VALUE_TEXT;
        return parse_string(parser, &value->text);
    }
    if (take(parser, '{')) {
        value->type = VALUE_MAP;
        return parse_members(parser, value, '}', depth);
    }
    if (take(parser, '[')) {
        value->type = VALUE_LIST;
        return parse_members(parser, value, ']', depth);
    }
    if (is_digit(peek(parser)) || peek(parser) == '-') {
        value->type = VALUE_DECIMAL;
        return parse_number(parser, &value->text);
    }
    if (take_word(parser, "null"))
        return true;
    value->type = VALUE_BOOL;
    value->boolean = take_word(parser, "true");
    return value->boolean || take_word(parser, "false") || refuse(parser, "expected a value");
}

Value *json_decode(Text input, Arena *arena, Error *error)
{
    const char *start = input.size ? input.at : "";
    Parser parser = {start, start, start + input.size, arena, error};
    Value *value = value_new(arena, VALUE_NULL);
    if (!parse_value(&parser, value, 1))
        return NULL;
    skip_space(&parser);
    return parser.at == parser.end || refuse(&parser, "more follows the value") ? value : NULL;
}
