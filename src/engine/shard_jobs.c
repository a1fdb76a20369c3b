// What an owner has to do next follows from its store and the head alone, so any step may be cut short.
#include "shard_score.h"

#include "rbnsd/log.h"
#include "rbnsd/shard.h"

#include <math.h>

typedef struct {
    StoreState own;
    Agenda agenda;
    SampleNotice wanted, posted;
    Arena arena;
} Situation;

static bool situation_read(const ShardJobs *jobs, Situation *situation, Error *error)
{
    *situation = (Situation){0};
    Transaction transaction;
    transaction_begin(&transaction, jobs->head->store, false);
    (void)board_get(&transaction, DOCUMENT_AGENDA, 0, &situation->agenda, &situation->arena);
    (void)board_get(&transaction, DOCUMENT_NOTICE, (uint64_t)jobs->engine->post.partition, &situation->posted,
                    &situation->arena);
    situation->wanted = (SampleNotice){situation->agenda.jobs_done + 1,
                                       sample_terms(jobs->engine->settings, situation->agenda.whole_samples)};
    return transaction_end(&transaction, error) &&
           store_state_fetch(jobs->engine->store, &situation->own, error);
}

static void situation_free(Situation *situation)
{
    store_state_free(&situation->own);
    arena_free(&situation->arena);
}

static bool is_same_sample(SampleNotice a, SampleNotice b)
{
    return a.job == b.job && a.terms == b.terms;
}

static ShardStep choose_step(const ShardJobs *jobs, const Situation *situation)
{
    const StoreState *own = &situation->own;
    const Agenda *agenda = &situation->agenda;
    int partition = jobs->engine->post.partition;
    if (own->jobs.count)
        return SHARD_PUBLISH;
    if (!agenda->job_count || own->jobs_done != agenda->jobs_done || jobs->jobs_settled != own->jobs_done ||
        own->start != START_LIVE ||
        state_offset(own, partition) < cut_offset(&agenda->jobs[0].cut, partition))
        return SHARD_WAIT;
    if (agenda->jobs[0].stage == JOB_PUBLISHING)
        return SHARD_SCORE;
    bool sent =
        is_same_sample(situation->wanted, situation->posted) || is_same_sample(situation->wanted, jobs->sent);
    return sent ? SHARD_WAIT : SHARD_SAMPLE;
}

bool shard_next_step(ShardJobs *jobs, ShardStep *step, Error *error)
{
    Situation situation;
    bool ok = situation_read(jobs, &situation, error);
    uint64_t done = situation.own.jobs_done;
    bool settled = false;
    if (ok && jobs->jobs_settled != done)
        ok = shard_settle(jobs->engine, jobs->head, done, &settled, error);
    if (settled)
        jobs->jobs_settled = done;
    *step = ok ? choose_step(jobs, &situation) : SHARD_WAIT;
    situation_free(&situation);
    return ok;
}

// A claim's partition says nothing of its priority, so each holds close to an even share of the sample. The
// leader sees it if this margin was too narrow, and then asks for more.
static size_t sample_share(const ShardJobs *jobs, bool whole)
{
    double claims = jobs->engine->settings->model.sample_claims;
    double even = claims / jobs->partitions;
    return (size_t)(whole ? claims : fmin(claims, even + 6 * sqrt(even) + 6));
}

static bool post_sample(ShardJobs *jobs, const Sample *sample, SampleNotice notice, Error *error)
{
    Buffer saved = {0};
    Buffer document = {0};
    sample_save(sample, &saved);
    document_save(DOCUMENT_SAMPLE, &(SamplePart){notice, buffer_text(&saved)}, &document);
    buffer_free(&saved);
    notice.chunks = chunks_of(buffer_text(&document));
    Work work;
    bool ok = work_begin(jobs->engine, &work, error);
    if (ok) {
        uint64_t partition = (uint64_t)jobs->engine->post.partition;
        board_post_saved(&work, DOCUMENT_SAMPLE, partition, buffer_text(&document));
        board_post(&work, DOCUMENT_NOTICE, partition, &notice);
        ok = work_commit(&work, error);
    }
    if (ok)
        jobs->sent = notice;
    buffer_free(&document);
    return ok;
}

static bool send_sample(ShardJobs *jobs, Situation *situation, Error *error)
{
    Engine *engine = jobs->engine;
    const Job *job = situation->agenda.jobs;
    Cut cut;
    if (!shard_cut(engine, &job->cut, &situation->arena, &cut, error))
        return false;
    Basis basis = {job->as_of, (Settings *)engine->settings}; // prices play no part in sampling
    Sample *sample = sample_new(&basis, false, sample_share(jobs, situation->agenda.whole_samples));
    Portfolio *portfolio = store_portfolio(engine->store, &cut, false, &engine->stopping, error);
    bool ok = portfolio && sample_read(sample, portfolio, error) &&
              post_sample(jobs, sample, situation->wanted, error);
    portfolio_free(portfolio);
    sample_free(sample);
    return ok;
}

static bool take_step(ShardJobs *jobs, ShardStep step, Situation *situation, Error *error)
{
    static const char *const deeds[] = {[SHARD_SAMPLE] = "sent its sample for",
                                        [SHARD_SCORE] = "scored",
                                        [SHARD_PUBLISH] = "sent its part of"};
    Day as_of = step == SHARD_PUBLISH ? situation->own.jobs.at[0].as_of : situation->agenda.jobs[0].as_of;
    uint64_t job = situation->wanted.job;
    Plan plan;
    bool ok = false;
    if (step == SHARD_SAMPLE)
        ok = send_sample(jobs, situation, error);
    else if (step == SHARD_SCORE)
        ok = board_fetch(jobs->head, DOCUMENT_PLAN, job, &plan, NULL, &situation->arena, error) &&
             shard_score(jobs->engine, jobs->head, job, &plan, error);
    else
        ok = job_publish(jobs->engine, error);
    if (ok)
        log_info("%s %s", deeds[step], day_text(as_of).at);
    return ok || fail_at(error, "valuing %s", day_text(as_of).at);
}

bool shard_take_step(ShardJobs *jobs, ShardStep step, Error *error)
{
    Situation situation;
    bool ok = situation_read(jobs, &situation, error) &&
              (step == SHARD_WAIT || step != choose_step(jobs, &situation) ||
               take_step(jobs, step, &situation, error));
    situation_free(&situation);
    memory_give_back();
    return ok;
}
