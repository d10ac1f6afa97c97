/* SIGINT, SIGTERM and SIGHUP as a request to stop, rather than the end of the process. */
#pragma once

#include "base/common.h"

/* Also turns a closed pipe or a file size limit into an error of the write. */
void interrupt_catch(void);
/* Once true, it stays so: a command that runs many scenarios stops altogether. */
bool interrupt_requested(void);
/* Asked again, a second or more later: the user will not wait for an orderly end. */
bool interrupt_insisted(void);
