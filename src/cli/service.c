#include "service.h"

#include "rbnsd/kafka.h"
#include "rbnsd/log.h"
#include "rbnsd/store_group.h"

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

bool service_open(Service *service, Call *call, const char *store, StoreMode mode, Error *error)
{
    *service = (Service){.call = call};
    if (!call_check_kafka(call, error) || !call_check_model(call, error))
        return false;
    if (call->settings->cluster.group[0]) {
        service->member = member_open(call->settings, error);
        service->engine = service->member ? member_head(service->member) : NULL;
        return service->member;
    }
    if (store_is_of_a_member(store))
        return fail_input(error, "%s is the store of a group's member. Set cluster.group as it was", store);
    service->engine = engine_open(call->settings, store, mode, error);
    return service->engine && engine_check_pin(service->engine, error);
}

bool service_start(Service *service, bool resync, Error *error)
{
    if (strcmp(service->call->settings->http.listen, "off") != 0) {
        service->http = http_start(service->engine, service->member, error);
        if (!service->http)
            return false;
        log_info("dashboard at %s", http_url(service->http));
    }
    if (service->member)
        member_start(service->member, service->http ? http_url(service->http) : "");
    else
        service->daemon = daemon_start(service->engine, resync);
    service->started = true;
    notify("READY=1"); // before the broker answers, or systemd would give up on a wait that is meant
    return true;
}

static void reload(Service *service)
{
    Error error;
    Settings *settings = call_read_settings(service->call, &error);
    if (settings && (service->member ? member_reload(service->member, settings, &error)
                                     : engine_reload(service->engine, settings, &error)))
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
    if (clock_seconds() - service->last_ping >= 0.5 &&
        (service->member ? member_is_responsive(service->member) : daemon_is_responsive(service->daemon))) {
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
    return received != SIGTERM && received != SIGINT &&
           !(service->member ? member_has_failed(service->member) : daemon_has_failed(service->daemon));
}

bool service_close(Service *service, bool ok, Error *error)
{
    bool ended = true;
    if (service->started) {
        notify("STOPPING=1");
        Error failure;
        if (!(service->member ? member_stop(service->member, &ended, &failure)
                              : daemon_stop(service->daemon, &ended, &failure))) {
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
    if (service->member)
        member_close(service->member);
    else
        engine_close(service->engine);
    return ok;
}
