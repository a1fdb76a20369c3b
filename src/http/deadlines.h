// libmicrohttpd times out only a silent connection. This also ends one that trickles.
#pragma once

typedef struct Deadlines Deadlines;

Deadlines *deadlines_start(void); // NULL if its thread cannot start
// The socket is shut down in so many seconds, unless this is called again first.
void deadlines_set(Deadlines *deadlines, int socket, double seconds);
void deadlines_forget(Deadlines *deadlines, int socket); // before it is closed
void deadlines_stop(Deadlines *deadlines);               // accepts NULL
