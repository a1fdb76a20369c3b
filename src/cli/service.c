#include "service.h"

#include "rbnsd/kafka.h"
#include "rbnsd/log.h"

#include <math.h>
#include <signal.h>
#include <unistd.h>
#ifdef RBNSD_SYSTEMD
#include <systemd/sd-daemon.h>
#endif

static void notify(const char *state)
{
#ifdef RBNSD_SYSTEMD
    if (sd_notify(0, state) < 0)
        log_debug("systemd did not take %s", state);
#else
    (void)state;
#endif
}

static sigset_t attended_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGHUP);
    return signals;
}

void service_block_signals(void)
{
    sigset_t signals = attended_signals();
    sigaddset(&signals, SIGPIPE);

    pthread_sigmask(SIG_BLOCK, &signals, NULL);
}

static bool check_pin(const Engine *engine, Error *error)
{
    const char *id = engine->settings->daemon.pinned_model;
    Model *model = id[0] ? stored_model_fetch(engine->store, text_of(id), error) : NULL;
    bool found = model && model_suits(model, engine->settings, error);
    model_free(model);
    return !id[0] || found || fail_at(error, "model.pin");
}

bool service_open(Service *service, Call *call, const char *store, StoreMode mode, Error *error)
{
    *service = (Service){.call = call};
    if (!call_check_kafka(call, error) || !call_check_model(call, error))
        return false;
    service->engine = engine_open(call->settings, store, mode, error);
    return service->engine && check_pin(service->engine, error);
}

bool service_start(Service *service, bool resync, Error *error)
{
    if (strcmp(service->call->settings->http.listen, "off") != 0) {
        service->http = http_start(service->engine, NULL, error);
        if (!service->http)
            return false;
        log_info("dashboard at %s", http_url(service->http));
    }
    service->daemon = daemon_start(service->engine, resync);
    notify("READY=1"); // before the broker answers, or systemd would give up on a wait that is meant
    return true;
}

static void reload(Service *service)
{
    Error error;
    Settings *settings = call_read_settings(service->call, &error);
    if (settings && engine_reload(service->engine, settings, &error))
        log_info("reloaded the alert rules; other settings need a restart");
    else
        log_error("%s; the old alert rules stay", error.message);
    settings_free(settings);
}

static void report_to_systemd(Service *service)
{
    const Vitals *vitals = &service->engine->vitals;
    const char *status = "STATUS=running";
    if (!vitals->broker_up)
        status = "STATUS=waiting for the broker";
    else if (!vitals->ready)
        status = "STATUS=catching up";
    if (status != service->status)
        notify(status);
    service->status = status;
    if (clock_seconds() - service->last_ping >= 0.5 && daemon_is_responsive(service->daemon)) {
        notify("WATCHDOG=1");
        service->last_ping = clock_seconds();
    }
}

bool service_attend(Service *service, double seconds)
{
    sigset_t signals = attended_signals();
    int received =
        sigtimedwait(&signals, NULL, &(struct timespec){(time_t)seconds, (long)(fmod(seconds, 1) * 1e9)});
    if (received == SIGHUP)
        reload(service);
    report_to_systemd(service);
    return received != SIGTERM && received != SIGINT && !daemon_has_failed(service->daemon);
}

bool service_close(Service *service, bool ok, Error *error)
{
    bool ended = true;
    if (service->daemon) {
        notify("STOPPING=1");
        Error failure;
        if (!daemon_stop(service->daemon, &ended, &failure)) {
            *error = failure;
            ok = false;
        }
        if (ok)
            log_info("stopped");
    }
    if (!ended) {
        if (!ok)
            log_error("%s", error->message);
        _exit(ok ? 0 : (int)error->kind);
    }
    if (service->http)
        http_stop(service->http);
    engine_close(service->engine);
    return ok;
}
