// Which quarters close, and when.
#include "work.h"

#include "rbnsd/control.h"
#include "rbnsd/log.h"

void schedule_note_event(StoreState *state, uint64_t claim, Day day, int most_claims)
{
    if (state->first_day == DAY_NONE || day < state->first_day)
        state->first_day = day;
    state->latest.count = MIN(state->latest.count, (size_t)most_claims);
    bool full = state->latest.count == (size_t)most_claims;
    if (full && day <= state->latest.at[most_claims - 1].day)
        return;
    size_t place = 0;
    while (place < state->latest.count && state->latest.at[place].claim != claim)
        place++;
    if (place == state->latest.count && full)
        place--;
    else if (place == state->latest.count)
        LIST_ADD(&state->latest, (LatestEvent){claim, day});
    else if (state->latest.at[place].day >= day)
        return;
    for (; place > 0 && state->latest.at[place - 1].day < day; place--)
        state->latest.at[place] = state->latest.at[place - 1];
    state->latest.at[place] = (LatestEvent){claim, day};
}

static Day last_quarter_that_can_close(const Engine *engine, const StoreState *state)
{
    const DaemonSettings *settings = &engine->settings->daemon;
    Day reached = (Day)(engine_now(engine) / SECONDS_PER_DAY);
    if (engine->post.role == ENGINE_SHARD || settings->close == CLOSE_MANUAL || state->first_day == DAY_NONE)
        return DAY_NONE;
    if (settings->close == CLOSE_EVENTS) {
        if (state->latest.count < (size_t)settings->close_claims)
            return DAY_NONE;
        reached = MIN(reached, state->latest.at[settings->close_claims - 1].day);
    }
    return day_add_quarters(quarter_end(reached - settings->grace_days, engine->settings->valuation.year_end),
                            -1);
}

Closings closings_wanted(const Engine *engine, const StoreState *state)
{
    Closings closings = {last_quarter_that_can_close(engine, state)};
    if (closings.due <= state->closed_day || closings.due < state->first_day)
        closings.due = DAY_NONE;
    for (size_t i = 0; i < state->jobs.count; i++)
        closings.asked += state->jobs.at[i].stage == JOB_ASKED;
    return closings;
}

void schedule_ask(Work *work, Day as_of, bool restates)
{
    LIST_ADD(&work->state.jobs, (Job){.as_of = as_of, .restates = restates, .stage = JOB_ASKED});
}

static int last_revision(Work *work, Day as_of)
{
    int revision = valuation_last_revision(&work->transaction, as_of);
    for (size_t i = 0; i < work->state.jobs.count; i++)
        if (work->state.jobs.at[i].as_of == as_of)
            revision = MAX(revision, work->state.jobs.at[i].revision);
    return revision;
}

bool schedule_command(Work *work, const Message *message, Error *error)
{
    enum { MOST_JOBS = 1000 };
    const StoreState *state = &work->state;
    Order order;
    if (!order_read(message->payload, &order, error) ||
        !order_check(order, work->settings, (Day)(work->now / SECONDS_PER_DAY), error))
        return false;
    bool closes = last_revision(work, order.as_of) > 0;
    for (size_t i = 0; i < state->jobs.count; i++)
        closes |= state->jobs.at[i].as_of == order.as_of;
    DayText date = day_text(order.as_of);
    if (state->jobs.count >= MOST_JOBS)
        return fail_field(error, "command", "%d valuations are waiting already", MOST_JOBS);
    if (order.restates && !closes)
        return fail_field(error, "as_of", "the quarter to %s has not closed; `rbnsd close` closes it",
                          date.at);
    log_info("asked to %s %s", order.restates ? "restate" : "close", date.at);
    schedule_ask(work, order.as_of, order.restates);
    return true;
}

static void add_cut_job(Work *work, Job job)
{
    StoreState *state = &work->state;
    job.revision = last_revision(work, job.as_of) + 1;
    if (!job.restates && job.revision > 1) {
        log_info("%s has closed already; `rbnsd restate` values it again", day_text(job.as_of).at);
        return;
    }
    job.stage = JOB_CUT;
    job.cut = cut_now(state, &state->arena);
    state->closed_day = MAX(state->closed_day, job.as_of);
    LIST_ADD(&state->jobs, job);
    const char *verb = job.restates ? "restating" : "closing";
    if (work->engine->post.role == ENGINE_HEAD) // the shards have yet to count their events
        log_info("%s %s", verb, day_text(job.as_of).at);
    else
        log_info("%s %s on %s events", verb, day_text(job.as_of).at,
                 count_grouped((int64_t)state->last_ingest).at);
}

static int earlier_job_first(const void *a, const void *b)
{
    const Job *one = a;
    const Job *other = b;
    return one->as_of != other->as_of ? COMPARE(one->as_of, other->as_of)
                                      : COMPARE(one->restates, other->restates);
}

// The first time, only the last few quarters are valued. From then on none is left out.
static Day first_day_to_close(const Work *work, Day due)
{
    if (work->state.closed_day != DAY_NONE)
        return work->state.closed_day + 1;
    return MAX(work->state.first_day, day_add_quarters(due, 1 - work->settings->daemon.history_quarters));
}

void schedule_cut(Work *work, Closings closings)
{
    StoreState *state = &work->state;
    LIST(Job) now = {0};
    LIST(Job) later = {0}; // commands that came after the ends were measured
    size_t kept = 0;
    for (size_t i = 0; i < state->jobs.count; i++) {
        Job job = state->jobs.at[i];
        if (job.stage != JOB_ASKED)
            state->jobs.at[kept++] = job;
        else if (now.count < closings.asked)
            LIST_ADD(&now, job);
        else
            LIST_ADD(&later, job);
    }
    state->jobs.count = kept;
    for (Day end = closings.due; end != DAY_NONE && end >= first_day_to_close(work, closings.due);
         end = day_add_quarters(end, -1))
        LIST_ADD(&now, (Job){.as_of = end});

    SORT(now.at, now.count, earlier_job_first);
    for (size_t i = 0; i < now.count; i++)
        add_cut_job(work, now.at[i]);
    for (size_t i = 0; i < later.count; i++)
        LIST_ADD(&state->jobs, later.at[i]);
    free(now.at);
    free(later.at);
}

Basis *job_basis(Engine *engine, const Job *job, Error *error)
{
    Basis *recorded = engine->core->recorded_basis;
    engine->core->recorded_basis = NULL;
    return recorded ? recorded : basis_new(engine->settings, job->as_of, error);
}
