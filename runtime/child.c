#include "runtime/child.h"

#include "runtime/uplink.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define LONGEST_WAIT_MS 20
#define CANNOT_EXECUTE 126

pid_t child_fork(int last_signal)
{
    fflush(NULL);
    pid_t parent = getpid(), child = fork();
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, last_signal);
        if (getppid() != parent)
            raise(last_signal);
    }
    return child;
}

/* Makes a pipe for each of the child's three standard streams that is wanted. In the child, `ends`
 * become its ends of them. */
static pid_t fork_with_pipes(struct child *child, const bool wanted[3], int last_signal,
                             int ends[3])
{
    int own[3] = {-1, -1, -1}, pair[2];
    bool has_pipes = true;
    for (int i = 0; i < 3; i++) {
        ends[i] = -1;
        if (wanted[i] && has_pipes && (has_pipes = pipe2(pair, O_CLOEXEC) == 0)) {
            ends[i] = pair[i != STDIN_FILENO];
            own[i] = pair[i == STDIN_FILENO];
        }
    }
    pid_t id = has_pipes ? child_fork(last_signal) : -1;
    int problem = errno;
    for (int i = 0; id != 0 && i < 3; i++)
        if (ends[i] >= 0)
            close(ends[i]);
    *child = (struct child){.id = id > 0 ? id : 0,
                            .orders = line_writer_open(own[STDIN_FILENO]),
                            .reports = line_reader_open(own[STDOUT_FILENO]),
                            .errors = line_reader_open(own[STDERR_FILENO])};
    if (id <= 0)
        child_close(child);
    errno = problem;
    return id;
}

pid_t child_start(struct child *child, bool captures_errors, enum order last_order)
{
    int ends[3];
    pid_t id = fork_with_pipes(child, (bool[]){false, true, captures_errors},
                               order_signal(last_order), ends);
    if (id == 0) {
        uplink_open(ends[STDOUT_FILENO]);
        if (captures_errors)
            dup2(ends[STDERR_FILENO], STDERR_FILENO);
    }
    return id;
}

/* In a session of its own, Ctrl-C does not cut the line by which the results are to come back, and
 * ssh fails rather than asking many hosts' passwords at once. */
bool child_start_shell(struct child *child, char *const *words)
{
    int ends[3];
    pid_t id = fork_with_pipes(child, (bool[]){true, true, true}, SIGKILL, ends);
    child->is_remote = true;
    if (id != 0)
        return id > 0;
    setsid();
    signal(SIGPIPE, SIG_DFL);
    for (int i = 0; i < 3; i++)
        dup2(ends[i], i);
    execvp(words[0], words);
    dprintf(STDERR_FILENO, "cannot start %s: %s\n", words[0], strerror(errno));
    _exit(CANNOT_EXECUTE);
}

void child_order(struct child *child, enum order order)
{
    if (child->id && child->is_remote)
        line_write(&child->orders, json_pack("{si}", "order", order));
    else if (child->id)
        kill(child->id, order_signal(order));
}

bool child_reap(struct child *child)
{
    if (child->id && waitpid(child->id, &child->status, WNOHANG) != 0)
        child->id = 0;
    return child->id == 0;
}

void child_close(struct child *child)
{
    line_reader_close(&child->reports);
    line_reader_close(&child->errors);
    line_writer_close(&child->orders);
}

int child_poll(const struct child *child, struct pollfd polls[CHILD_POLLS])
{
    polls[0] = line_reader_poll(&child->reports);
    polls[1] = line_reader_poll(&child->errors);
    polls[2] = line_writer_poll(&child->orders);
    /* Its pipes close a moment before it can be reaped. */
    return child->id && child->reports.file < 0 ? 1 : LONGEST_WAIT_MS;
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
    sigtimedwait(&deaths, NULL, &(struct timespec){.tv_nsec = LONGEST_WAIT_MS * MILLISECOND});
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

void *child_share(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    CHECK(memory != MAP_FAILED);
    return memory;
}
