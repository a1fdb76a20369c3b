// From lines of RULE.KEY = VALUE to rules: first the built-in lines, then the user's.
#include "setting.h"

#include <math.h>

#define COMMON_KEYS "kind, enabled, severity"
enum { MOST_RULES = 200, LONGEST_NAME = 40 };

typedef struct {
    Text rule, key;
    const char *value;
    const char *place; // NULL for a built-in line
} Line;

typedef LIST(Line) Lines;

typedef struct {
    AlertRule rule;
    bool enabled;
} Draft;

static void add_line(Lines *lines, Text name, Text value, const char *place, Arena *arena)
{
    Line line = {.key = text_copy(arena, name), .value = text_copy(arena, value).at, .place = place};
    (void)text_split(&line.key, '.', &line.rule);
    LIST_ADD(lines, line);
}

static Lines gather_lines(const AlertSettings *settings, Arena *arena)
{
    Lines lines = {0};
    Text built_in = text_of(setting_find(TEXT("alerts.*"))->initial);
    for (Text line, name; text_split(&built_in, '\n', &line) && text_split(&line, '=', &name);)
        add_line(&lines, name, text_trim(line), NULL, arena);
    for (size_t i = 0; i < settings->rules.count; i++) {
        SettingEntry entry = settings->rules.at[i];
        add_line(&lines, text_of(entry.name), text_of(entry.value), entry.place, arena);
    }
    return lines;
}

static bool locate(const Line *line, Error *error)
{
    return fail_at(error, "%s: alerts.%.*s%s%.*s", line->place ? line->place : "built in",
                   TEXT_SHOWN(line->rule), line->key.size ? "." : "", TEXT_SHOWN(line->key));
}

static const Line *find_line(const Lines *lines, Text rule, const char *key) // the first; any key for NULL
{
    for (const Line *line = lines->at; line < lines->at + lines->count; line++)
        if (text_equal(line->rule, rule) && (!key || text_is(line->key, key)))
            return line;
    return NULL;
}

static AlertKind nearest_kind(Text name)
{
    AlertKind nearest = 0;
    name = text_cut(name, 80);
    for (AlertKind kind = 1; kind < ALERT_KINDS; kind++)
        if (text_distance(name, text_of(alert_kinds[kind].name)) <
            text_distance(name, text_of(alert_kinds[nearest].name)))
            nearest = kind;
    return nearest;
}

static bool read_number(const char *value, double most, double *number, Error *error)
{
    return setting_parse(&(Setting){.type = SETTING_REAL, .initial = "", .most = most}, value, number, error);
}

static bool read_choice(const char *value, const char *choices, int *place, Error *error)
{
    return setting_parse(&(Setting){.type = SETTING_CHOICE, .initial = "", .choices = choices}, value, place,
                         error);
}

static bool read_duration(const char *value, double *seconds, Error *error)
{
    static const char units[] = "smhd";
    static const double lengths[] = {1, 60, 3600, 86400};
    Text number = {value, strlen(value) - 1};
    const char *unit = strchr(units, value[number.size]);
    if (!unit || !text_to_real(text_trim(number), seconds) || *seconds * lengths[unit - units] < 1)
        return fail_input(error, "\"%.80s\" is neither auto nor a time such as 90s, 30m, 12h or 4d", value);
    *seconds *= lengths[unit - units];
    return true;
}

static bool read_absolute(AlertRule *rule, const char *value, Error *error)
{
    AlertUnit unit = alert_kinds[rule->kind].unit;
    bool scales = unit == UNIT_SECONDS ? strcmp(value, "auto") == 0 : unit == UNIT_MONEY && value[0] == 'p';
    rule->scale = scales ? value : NULL;
    rule->absolute = NAN;
    if (unit == UNIT_SECONDS)
        return scales || read_duration(value, &rule->absolute, error);
    if (scales)
        return read_choice(value, ALERT_PERCENTILES, &(int){0}, error);
    return read_number(value, unit == UNIT_SHARE ? 1 : 1e15, &rule->absolute, error);
}

static bool read_value(Draft *draft, Text key, const char *value, Error *error)
{
    AlertRule *rule = &draft->rule;
    if (text_is(key, "enabled"))
        return setting_parse(&(Setting){.type = SETTING_BOOL, .initial = ""}, value, &draft->enabled, error);
    if (text_is(key, "absolute"))
        return read_absolute(rule, value, error);
    if (text_is(key, "relative"))
        return read_number(value, 1000, &rule->relative, error);
    if (text_is(key, "sigmas"))
        return read_number(value, 1000, &rule->sigmas, error);
    if (text_is(key, "margin"))
        return read_number(value, 0.99, &rule->margin, error);
    if (text_is(key, "most_per_day"))
        return setting_parse(&(Setting){.type = SETTING_INTEGER, .initial = "", .least = 1, .most = 1e9},
                             value, &rule->most_per_day, error);
    if (text_is(key, "severity")) {
        rule->severity = value;
        return read_choice(value, "info, warning, critical", &(int){0}, error);
    }
    if (text_is(key, "direction")) {
        bool known = read_choice(value, "down, both, up", &rule->direction, error);
        rule->direction--;
        return known;
    }
    if (text_is(key, "segment"))
        rule->segments = value;
    return true;
}

static bool read_line(Draft *draft, const Line *line, Arena *arena, Error *error)
{
    const AlertKindFacts *kind = &alert_kinds[draft->rule.kind];
    Text attribute = line->key;
    Text key = {0};
    (void)text_split(&attribute, '.', &key);
    bool filters = text_is(key, "attribute");
    if (!(text_lists(COMMON_KEYS, key) || text_lists(kind->keys, key)) || (attribute.size && !filters))
        return fail_input(error, "a rule of kind %s takes only " COMMON_KEYS "%s%s", kind->name,
                          kind->keys[0] ? ", " : "", kind->keys);
    if (!line->value[0] && !text_is(key, "segment"))
        return fail_input(error, "needs a value");
    if (!filters)
        return read_value(draft, key, line->value, error);
    if (!attribute.size)
        return fail_input(error, "name the attribute, as in attribute.line = motor");
    SettingFamily *wanted = &draft->rule.attributes;
    SettingEntry *longer = ARENA_NEW(arena, SettingEntry, wanted->count + 1);
    for (size_t i = 0; i < wanted->count; i++)
        longer[i] = wanted->at[i];
    longer[wanted->count++] = (SettingEntry){text_copy(arena, attribute).at, line->value};
    wanted->at = longer;
    return true;
}

static bool is_threshold(const Line *line)
{
    return text_lists("absolute, relative, sigmas", line->key);
}

// A rule of the user's own has only the thresholds that it names. If it names none, it has its kind's.
static bool borrow_thresholds(const Lines *lines, Draft *draft, Arena *arena, Error *error)
{
    const Line *end = lines->at + lines->count;
    for (const Line *line = lines->at; line < end; line++)
        if (text_is(line->rule, draft->rule.name) && is_threshold(line))
            return true;
    for (const Line *line = lines->at; line < end && !line->place; line++)
        if (text_is(line->rule, alert_kinds[draft->rule.kind].name) && is_threshold(line) &&
            !read_line(draft, line, arena, error))
            return false;
    return true;
}

static bool find_kind(const Lines *lines, const Line *first, AlertKind *kind, Error *error)
{
    const Line *given = find_line(lines, first->rule, "kind");
    bool named_by_rule = !given || (given->place && !first->place);
    Text name = named_by_rule ? first->rule : text_of(given->value);
    *kind = nearest_kind(name);
    if (text_is(name, alert_kinds[*kind].name))
        return true;
    if (given)
        error_set(error, ERROR_INPUT, "", "\"%.*s\" is no kind of rule; did you mean %s?", TEXT_SHOWN(name),
                  alert_kinds[*kind].name);
    else
        error_set(error, ERROR_INPUT, "", "no such rule; did you mean %s? A rule of your own needs a kind",
                  alert_kinds[*kind].name);
    return locate(given ? given : first, error);
}

static bool check_name(const Line *line, Error *error)
{
    static const char legal[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-";
    if (!line->key.size)
        return fail_input(error, "unknown setting; expected enabled, keep, backlog_events or RULE.KEY");
    if (!line->rule.size || line->rule.size > LONGEST_NAME || strspn(line->rule.at, legal) < line->rule.size)
        return fail_input(error, "a rule's name has up to %d letters, digits, hyphens and underscores",
                          LONGEST_NAME);
    return !text_is(line->rule, "held_back") || fail_input(error, "that name is kept for summaries");
}

static bool read_rule(const Lines *lines, const Line *first, AlertRules *rules, Error *error)
{
    Draft draft = {{text_copy(&rules->arena, first->rule).at, .severity = "warning", .margin = 0.25,
                    .most_per_day = 20, .segments = ""},
                   .enabled = true};
    if (!check_name(first, error))
        return locate(first, error);
    if (!find_kind(lines, first, &draft.rule.kind, error) ||
        !borrow_thresholds(lines, &draft, &rules->arena, error))
        return false;
    const char *kind = alert_kinds[draft.rule.kind].name;
    for (const Line *line = first; line < lines->at + lines->count; line++) {
        if (!text_equal(line->rule, first->rule))
            continue;
        bool keeps_kind = !text_is(line->key, "kind") || strcmp(line->value, kind) == 0 ||
                          fail_input(error, "a built-in rule keeps its kind; give yours another name");
        if (!keeps_kind || !read_line(&draft, line, &rules->arena, error))
            return locate(line, error);
    }
    draft.rule.key = text_hash(first->rule, text_hash(text_of(kind), 0));
    if (draft.enabled)
        LIST_ADD(&rules->list, draft.rule);
    return rules->list.count <= MOST_RULES ||
           (fail_input(error, "there are over %d rules", MOST_RULES) || locate(first, error));
}

bool alert_rules_read(const AlertSettings *settings, AlertRules *rules, Error *error)
{
    Lines lines = gather_lines(settings, &rules->arena);
    bool ok = true;
    for (const Line *line = lines.at; ok && line < lines.at + lines.count; line++)
        if (find_line(&lines, line->rule, NULL) == line)
            ok = read_rule(&lines, line, rules, error);
    free(lines.at);
    if (!settings->enabled)
        rules->list.count = 0;
    return ok;
}

void alert_rules_free(AlertRules *rules)
{
    free(rules->list.at);
    arena_free(&rules->arena);
    *rules = (AlertRules){0};
}
