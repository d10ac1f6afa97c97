#include "runtime/remote/shell.h"

#include "runtime/words.h"

#include <limits.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define NOT_FOUND 127
#define VERSION_LINE "linewarp " LINEWARP_VERSION " "

/* --whole gives the step all of the allocation's cores on that server, and --overlap lets it start
 * beside the shell of an interactive job, or beside the step of a node that hangs. */
static const char *const srun_options[] = {
    "--nodes=1", "--ntasks=1", "--whole", "--overlap", "--cpu-bind=none", "--quiet", "--nodelist"};

/* The host looks first where this program is, as under a shared home or the same prefix. The
 * version comes from an option that every release has. */
static char *agent_command(void)
{
    char path[PATH_MAX] = "";
    const char *slash =
        readlink("/proc/self/exe", path, sizeof path - 1) > 0 ? strrchr(path, '/') : NULL;
    struct bytes folder = {0};
    for (const char *c = path; slash && c < slash; c++)
        bytes_put(&folder, *c == '\'' ? "'\\''" : c, *c == '\'' ? 4 : 1);
    bytes_put(&folder, "/", 2);
    char *command =
        must_format("exec sh -c 'PATH=$0:$PATH; linewarp --version && exec linewarp --agent' '%s'",
                    folder.data);
    free(folder.data);
    return command;
}

bool shell_start(const struct scenario *scenario, const char *host, struct child *child)
{
    char **words = words_split(scenario->cluster.remote_shell), *command = agent_command();
    bool is_srun = words[0] && strcmp(basename(words[0]), "srun") == 0;
    for (size_t i = 0; is_srun && i < COUNT_OF(srun_options); i++)
        words_add(&words, "%s", srun_options[i]);
    words_add(&words, "%s", host);
    if (is_srun) {
        words_add(&words, "sh");
        words_add(&words, "-c");
    }
    words_add(&words, "%s", command);
    bool is_started = child_start_shell(child, words);
    words_free(words);
    free(command);
    return is_started;
}

struct error shell_explain_failure(const char *host, int status, const char *said)
{
    struct error why = {0};
    if (WIFEXITED(status) && WEXITSTATUS(status) == NOT_FOUND)
        fail(&why,
             "Linewarp is missing on %s: install it there, on the PATH or in the same folder as "
             "here (%s)",
             host, said);
    else if (strcasestr(said, "permission denied") || strcasestr(said, "access denied") ||
             strcasestr(said, "authentication") || strcasestr(said, "host key"))
        fail(&why, "%s refused the login, which must work with no password or question (%s)", host,
             said);
    else
        fail(&why, "cannot reach %s (%s)", host,
             *said ? said : child_explain_end("the remote shell", status).message);
    return why;
}

bool shell_check_version(const char *host, const char *line, struct error *error)
{
    char version[32];
    line = strstr(line, "linewarp ") ?: ""; /* after a banner with no line's end */
    if (sscanf(line, "linewarp %31[0-9.] (", version) != 1 ||
        strncmp(line, VERSION_LINE, strlen(VERSION_LINE)) == 0)
        return true;
    return fail(error,
                "%s has Linewarp %s, and this machine has " LINEWARP_VERSION
                "; install the same on all",
                host, version);
}
