#include "runtime/child.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define LONGEST_PAUSE (20 * MILLISECOND)

pid_t child_fork(int last_signal)
{
    signal(SIGCHLD, SIG_DFL); /* a parent that ignores it would hide how children end */
    fflush(NULL);
    pid_t parent = getpid(), child = fork();
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, last_signal);
        if (getppid() != parent)
            raise(last_signal);
    }
    return child;
}

void *child_share(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    CHECK(memory != MAP_FAILED);
    return memory;
}

void child_answer(int file, const json_t *answer)
{
    char *text = json_dumps(answer, JSON_COMPACT);
    bool is_sent = text && dprintf(file, "%s", text) > 0;
    fflush(NULL);
    _exit(is_sent ? 0 : 1);
}

json_t *child_read_answer(int file)
{
    struct stat status;
    if (fstat(file, &status) != 0)
        return NULL;
    size_t size = (size_t)status.st_size;
    char *text = must_allocate(size, 1);
    json_t *json =
        pread(file, text, size, 0) == status.st_size ? json_loadb(text, size, 0, NULL) : NULL;
    free(text);
    return json;
}

static sigset_t only_deaths(void)
{
    sigset_t deaths;
    sigemptyset(&deaths);
    sigaddset(&deaths, SIGCHLD);
    return deaths;
}

sigset_t children_watch(void)
{
    sigset_t deaths = only_deaths(), before;
    sigprocmask(SIG_BLOCK, &deaths, &before);
    return before;
}

void children_pause(void)
{
    sigset_t deaths = only_deaths();
    sigtimedwait(&deaths, NULL, &(struct timespec){.tv_nsec = LONGEST_PAUSE});
}

void children_stop_watching(const sigset_t *before)
{
    sigprocmask(SIG_SETMASK, before, NULL);
}

struct error child_explain_end(const char *who, int status)
{
    struct error end = {0};
    if (WIFSIGNALED(status))
        fail(&end, "%s died of signal %d (%s)", who, WTERMSIG(status), strsignal(WTERMSIG(status)));
    else
        fail(&end, "%s ended %swith exit status %d", who, status ? "" : "early, ",
             WEXITSTATUS(status));
    return end;
}
