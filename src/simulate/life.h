// One simulated claim from its loss to its last event.
#pragma once

#include "rbnsd/random.h"
#include "rbnsd/simulator.h"

enum { TRAIT_ATTRIBUTES = 5 };
extern const char *const trait_names[TRAIT_ATTRIBUTES]; // sorted

typedef enum { LINE_MOTOR, LINE_PROPERTY, LINE_LIABILITY, LINES } Line;

// What a claim shows as its attributes.
typedef struct {
    Line line;
    int severity;
    int region;
    int age;
    bool lawyer;
} Traits;

// What a claim of given traits does on average.
typedef struct {
    double size;
    double delay_days;
    double duration_days;
    double nil_chance;
    double reopen_chance;
    double recovery_chance;
} Tendency;

Traits traits_draw(Random *random, bool changed_mix, bool catastrophe);
Tendency traits_tendency(Traits traits, bool irrelevant);
// The values are static or in `age`.
void traits_spell(Traits traits, char age[static 4], Attribute attributes[static TRAIT_ATTRIBUTES]);

// An event, in few bytes: in date order every claim alive is held at once.
typedef struct {
    int64_t cents;
    Day day;
    uint16_t drawn; // keeps the order of the same type on the same day
    uint8_t type;
    bool expense;
} Step;

typedef struct {
    LIST(Step) steps; // in the order in which they apply
    Traits traits;
    Day loss_day;
    bool lawyer_comes_later;
} Life;

// Replaces what `life` held, and reuses its list.
void life_draw(Life *life, const SimulatorOptions *options, Random random, Day loss_day, bool catastrophe);

// The calendar day on which so many days of handling, begun on `from`, are done.
Day scenario_handled_by(const SimulatorOptions *options, Day from, double days);
