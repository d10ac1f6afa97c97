/* The process's side of the guard, which turns a handler's crash or endless loop into an error that
 * names the LP. It works by signals, so it has to know the threads that run handlers. */
#pragma once

/* Call handler_guard_thread() on any thread before it runs
 * workers (a factory does), and handler_guard_tick() once a second from any thread. */
void handler_guard_thread(void);
void handler_guard_tick(void);
