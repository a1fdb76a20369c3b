#include "setting.h"

#include <arpa/inet.h>
#include <strings.h>

enum { LAST_PORT = 65535, LOOPBACK_NETWORK = 127 };

static const Setting table[] = {
    {"http.listen", SETTING_TEXT, FIELD(http.listen), "127.0.0.1:9470",
     "The address of the API, the metrics and the dashboard, or off. Port 0 picks a free port. Any address "
     "but "
     "loopback needs a token."},
    {"http.token", SETTING_TEXT, FIELD(http.token), "",
     "What a request for data must carry, as Authorization: Bearer TOKEN. Keep it in a file, named under "
     "[secrets]."},
    {"http.hosts", SETTING_TEXT, FIELD(http.hosts), "",
     "On loopback, the names that a Host header may give besides localhost, such as a reverse proxy's. "
     "Separated by commas."},
    {"http.tls_certificate", SETTING_TEXT, FIELD(http.tls_certificate), "",
     "A PEM file with the certificate and its chain, to serve HTTPS. Under systemd, a relative name is that "
     "of a "
     "credential."},
    {"http.tls_key", SETTING_TEXT, FIELD(http.tls_key), "", "The PEM file with that certificate's key."},
    {"http.max_connections", SETTING_INTEGER, FIELD(http.max_connections), "128",
     "Connections open at once. Beyond loopback, one client address may hold a quarter of them.", 4, 1000},
    {"http.timeout_seconds", SETTING_INTEGER, FIELD(http.timeout_seconds), "15",
     "The time that a client has to send a whole request. It has ten times as long to read the answer.", 1,
     600},
};

static bool take_port(Text *text, int *port)
{
    const char *colon = text->size ? memrchr(text->at, ':', text->size) : NULL;
    *port = -1;
    if (!colon || text_ends_with(*text, "]"))
        return true;
    Text digits = {colon + 1, text->size - (size_t)(colon + 1 - text->at)};
    int64_t number;
    if (!digits.size || !is_digit(digits.at[0]) || !text_to_integer(digits, &number) || number > LAST_PORT)
        return false;
    *port = (int)number;
    text->size -= digits.size + 1;
    return true;
}

bool http_address_parse(Text text, HttpAddress *address)
{
    char host[INET6_ADDRSTRLEN] = "";
    *address = (HttpAddress){0};
    if (!take_port(&text, &address->port) || !text.size || text.size >= sizeof host)
        return false;
    address->is_ipv6 = text_starts_with(text, "[") && text_ends_with(text, "]");
    if (address->is_ipv6) {
        memcpy(host, text.at + 1, text.size - 2);
        bool valid = inet_pton(AF_INET6, host, address->bytes) == 1;
        address->is_loopback = memcmp(address->bytes, &in6addr_loopback, sizeof address->bytes) == 0;
        return valid;
    }
    memcpy(host, text.at, text.size);
    bool valid =
        inet_pton(AF_INET, strcasecmp(host, "localhost") == 0 ? "127.0.0.1" : host, address->bytes) == 1;
    address->is_loopback = address->bytes[0] == LOOPBACK_NETWORK;
    return valid;
}

bool http_settings_address(const HttpSettings *http, bool token_follows, HttpAddress *address, Error *error)
{
    if (!http_address_parse(text_of(http->listen), address) || address->port < 0)
        return fail_input(
            error,
            "http.listen: %.*s is not an address and a port, such as 127.0.0.1:9470 or [::1]:9470, nor off",
            TEXT_SHOWN(text_of(http->listen)));
    if (!address->is_loopback && !http->token[0] && !token_follows)
        return fail_input(
            error,
            "http.listen: %s is open to other machines, so it needs a token: put one in a file, and "
            "name the file in secrets.http.token",
            http->listen);
    for (const char *at = http->token; *at; at++)
        if (*at <= ' ' || *at > '~')
            return fail_input(error, "http.token: a header can carry only printable ASCII, with no spaces");
    if (!http->tls_certificate[0] != !http->tls_key[0])
        return fail_input(error, "http.tls_certificate and http.tls_key go together: set both, or neither");
    return true;
}

static bool check(const Settings *settings, Error *error)
{
    HttpAddress address;
    return strcmp(settings->http.listen, "off") == 0 ||
           http_settings_address(&settings->http, family_find(settings->daemon.secrets, "http.token"),
                                 &address, error);
}

const SettingGroup http_settings = {table, COUNT_OF(table), SCOPE_LOCAL, check};
