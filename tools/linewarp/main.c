#include "base/text.h"
#include "dataplane/dataplane.h"
#include "runtime/remote/agent.h"
#include "tools/linewarp/command/command.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool is_help(const char *word)
{
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0;
}

static const struct command *find_command(const char *name, struct error *error)
{
    const char *names[32] = {"--help", "--version"};
    size_t count = 2;
    for (const struct command *const *command = commands; *command; command++) {
        if (strcmp((*command)->name, name) == 0)
            return *command;
        CHECK(count < COUNT_OF(names));
        names[count++] = (*command)->name;
    }
    if (strcasestr(name, ".yaml") || strcasestr(name, ".yml"))
        fail(error, "a command must come first, as in `linewarp run %s`", name);
    fail(error, "unknown command '%s'; the nearest is '%s'", name,
         text_nearest(name, names, count));
    return NULL;
}

static int run_command_line(char *const *words, bool wants_help)
{
    struct error error = {0};
    const struct command *command = find_command(words[0], &error);
    if (!command)
        return console_error(&error, STATUS_BAD_INPUT);
    for (char *const *word = words; *word; word++)
        wants_help |= is_help(*word);
    if (wants_help) {
        help_print_command(command);
        return STATUS_DONE;
    }
    struct arguments arguments;
    int status = arguments_parse(command, words + 1, &arguments, &error)
                     ? command->run(&arguments)
                     : console_error(&error, STATUS_BAD_INPUT);
    arguments_free(&arguments);
    return status;
}

static int dispatch(char *const *words)
{
    if (!words[0]) {
        console_say("a command is missing; see `linewarp --help`");
        return STATUS_BAD_INPUT;
    }
    static const struct task tasks[] = {
        {"run", run_scenario}, {"linktest", linktest_as_node}, {"doctor", doctor_as_node}, {0}};
    if (strcmp(words[0], "--agent") == 0)
        return agent_serve(tasks);
    bool wants_help = is_help(words[0]) || strcmp(words[0], "help") == 0;
    if (strcmp(words[0], "--version") == 0)
        printf("linewarp %s (%s)\n", LINEWARP_VERSION, dataplane_version());
    else if (strcmp(words[0], "--manual") == 0)
        help_print_manual();
    else if (wants_help && !words[1])
        help_print_overview();
    else
        return run_command_line(words + wants_help, wants_help);
    return STATUS_DONE;
}

/* Jansson would leave out in silence what it has no memory for. */
static void *allocate_for_json(size_t size)
{
    return must_resize(NULL, size, 1);
}

int main(int argc, char **argv)
{
    json_set_alloc_funcs(allocate_for_json, free);
    int status = dispatch(argv + (argc > 0));
    if (fflush(stdout) != 0 && errno != EPIPE) {
        console_say("cannot write to standard output: %s", strerror(errno));
        return status == STATUS_DONE ? STATUS_FAILED : status;
    }
    return status;
}
