#include "tools/linewarp/command/command.h"

#include "base/text.h"
#include "config/config.h"
#include "runtime/remote/hosts.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* MAX_OPTIONS if there is none. Abbreviations are not taken: a later option could clash. */
static size_t find_option(const struct command *command, const char *name, size_t length)
{
    for (size_t i = 0; i < MAX_OPTIONS && command->options[i].name; i++)
        if (strlen(command->options[i].name) == length &&
            strncmp(command->options[i].name, name, length) == 0)
            return i;
    return MAX_OPTIONS;
}

static bool fail_unknown_option(const struct command *command, const char *word,
                                struct error *error)
{
    const char *names[MAX_OPTIONS + 1] = {"help"};
    size_t count = 1;
    for (; count <= MAX_OPTIONS && command->options[count - 1].name; count++)
        names[count] = command->options[count - 1].name;
    return fail(error, "%s has no option %s; the nearest is --%s", command->name, word,
                text_nearest(word + strspn(word, "-"), names, count));
}

/* Moves `at` on if the value is a word of its own. */
static bool parse_option(char *const **at, struct arguments *arguments, struct error *error)
{
    const struct command *command = arguments->command;
    const char *word = **at, *name = word + 2;
    size_t length = strcspn(name, "="), index = find_option(command, name, length);
    if (word[1] != '-' || index == MAX_OPTIONS)
        return fail_unknown_option(command, word, error);

    const struct command_option *option = &command->options[index];
    const char *value = name + length + (name[length] == '=');
    if (!option->placeholder && name[length])
        return fail(error, "--%s takes no value", option->name);
    if (option->placeholder && !name[length])
        value = *++*at;
    if (option->placeholder && (!value || !*value || strncmp(value, "--", 2) == 0))
        return fail(error, "--%s needs a value: --%s %s", option->name, option->name,
                    option->placeholder);
    const char **end = arguments->values[index];
    while (*end)
        end++;
    *end = value;
    return true;
}

bool arguments_parse(const struct command *command, char *const *words, struct arguments *arguments,
                     struct error *error)
{
    size_t count = 0;
    while (words[count])
        count++;
    *arguments = (struct arguments){.command = command};
    for (size_t i = 0; i < MAX_OPTIONS; i++)
        arguments->values[i] = must_allocate(count + 1, sizeof(char *));

    for (bool options_ended = false; *words; words++) {
        const char *word = *words;
        if (!options_ended && strcmp(word, "--") == 0) {
            options_ended = true;
        } else if (!options_ended && word[0] == '-' && word[1]) {
            if (!parse_option(&words, arguments, error))
                return false;
        } else if (command->operand && !arguments->operand) {
            arguments->operand = word;
        } else {
            return fail(error, "unexpected argument '%s'; see `linewarp %s --help`", word,
                        command->name);
        }
    }
    if (!arguments->operand && command->operand && command->operand[0] != '[')
        return fail(error, "%s needs a %s; see `linewarp %s --help`", command->name,
                    command->operand, command->name);
    return true;
}

void arguments_free(struct arguments *arguments)
{
    for (size_t i = 0; i < MAX_OPTIONS; i++)
        free(arguments->values[i]);
}

const char *const *arguments_all(const struct arguments *arguments, const char *option)
{
    size_t index = find_option(arguments->command, option, strlen(option));
    CHECK(index < MAX_OPTIONS);
    return arguments->values[index];
}

const char *arguments_last(const struct arguments *arguments, const char *option)
{
    const char *last = NULL;
    for (const char *const *value = arguments_all(arguments, option); *value; value++)
        last = *value;
    return last;
}

bool arguments_integer(const struct arguments *arguments, const char *option, int64_t least,
                       int64_t most, int64_t *integer, struct error *error)
{
    char flag[64];
    snprintf(flag, sizeof flag, "--%s", option);
    struct value value = {
        .key = flag, .text = (char *)arguments_last(arguments, option), .file = "command line"};
    return !value.text || value_integer(&value, least, most, integer, error);
}

static bool has_option(const struct arguments *arguments, const char *option)
{
    return find_option(arguments->command, option, strlen(option)) < MAX_OPTIONS;
}

/* Rather than a batch script, or the shell that salloc gives, whose step has a reserved number. */
static bool is_task_of_srun(void)
{
    const char *step = getenv("SLURM_STEP_ID");
    return (step && strtoul(step, NULL, 10) < INT32_MAX) || getenv("OMPI_COMM_WORLD_RANK") ||
           getenv("PMI_RANK") || getenv("PMIX_RANK");
}

bool arguments_hosts(const struct arguments *arguments, struct scenario *scenario, char ***settings,
                     struct error *error)
{
    if (!has_option(arguments, "hosts"))
        return true;
    const char *list = arguments_last(arguments, "hosts"),
               *file = arguments_last(arguments, "hostfile");
    bool has_node = has_option(arguments, "node") && arguments_last(arguments, "node");
    if (list && file)
        fail(error, "give --hosts or --hostfile, not both");
    else if (list)
        hosts_from_list(scenario, list, settings, error);
    else if (file)
        hosts_from_file(scenario, file, settings, error);
    else if (!has_node && !is_task_of_srun())
        hosts_from_slurm(scenario, settings, error);
    return !has_failed(error) &&
           (!*settings || scenario_amend(scenario, (const char *const *)*settings, error));
}

struct scenario *arguments_scenario(const struct arguments *arguments, struct error *error)
{
    struct scenario *scenario =
        scenario_load(arguments->operand, arguments_all(arguments, "set"), error);
    char **settings = NULL;
    if (scenario && !arguments_hosts(arguments, scenario, &settings, error)) {
        scenario_destroy(scenario);
        scenario = NULL;
    }
    words_free(settings);
    return scenario;
}

bool arguments_role(const struct arguments *arguments, const struct scenario *scenario,
                    struct role *role, struct error *error)
{
    bool takes_name = has_option(arguments, "run-name");
    int64_t node = -1;
    return arguments_integer(arguments, "node", 0, MAX_WORKERS - 1, &node, error) &&
           role_find(scenario, node, takes_name ? arguments_last(arguments, "run-name") : NULL,
                     role, error);
}
