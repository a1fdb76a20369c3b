#pragma once

#include "rbnsd/settings/family.h"
#include "rbnsd/text.h"

typedef struct {
    const char *listen;
    const char *token;
    const char *hosts;
    const char *tls_certificate, *tls_key;
    int max_connections;
    int timeout_seconds;
} HttpSettings;

typedef struct {
    unsigned char bytes[16]; // the first four, for IPv4
    int port;                // -1 if none is given
    bool is_ipv6;
    bool is_loopback;
} HttpAddress;

// An IPv4 address, an IPv6 one in brackets, or localhost; with a port or not. No name is looked up.
MUST_CHECK bool http_address_parse(Text text, HttpAddress *address);
// Where to listen; an ERROR_INPUT if these settings would not be safe there.
MUST_CHECK bool http_settings_address(const HttpSettings *http, bool token_follows, HttpAddress *address,
                                      Error *error);
