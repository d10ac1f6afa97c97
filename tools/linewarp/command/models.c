#include "tools/linewarp/command/command.h"

#include "runtime/json.h"
#include "sim/setup/model.h"

#include <stdio.h>
#include <string.h>

#define NAME_COLUMN 22

static void print_parameter(const json_t *parameter, int depth)
{
    const char *kind = text_at(parameter, "kind");
    printf("  %*s%-*s %-9s %s", 2 * depth, "", NAME_COLUMN - 2 * depth, text_at(parameter, "name"),
           strcmp(kind, "any") == 0 ? "" : kind, text_at(parameter, "help"));
    const json_t *choices = json_at(parameter, "choices");
    for (size_t i = 0, count = json_array_size(choices); i < count; i++)
        printf("%s%s%s", i == 0 ? " [" : "", text_of(json_array_get(choices, i)),
               i + 1 < count ? " | " : "]");
    if (json_is_true(json_at(parameter, "required")))
        printf(" (required)");
    else if (json_at(parameter, "default"))
        printf(" (default: %s)", text_at(parameter, "default"));
    putchar('\n');
}

static void print_parameters(const json_t *owner, int depth)
{
    const json_t *parameters = json_at(owner, "parameters");
    for (size_t i = 0; i < json_array_size(parameters); i++) {
        print_parameter(json_array_get(parameters, i), depth);
        print_parameters(json_array_get(parameters, i), depth + 1);
    }
}

static int models(const struct arguments *arguments)
{
    struct error error = {0};
    json_t *list = arguments->operand
                       ? json_pack("[o*]", model_describe(arguments->operand, &error))
                       : model_list();
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *model = json_array_get(list, i);
        const char *help = text_at(model, "help");
        printf("%s%s%s%s\n", i ? "\n" : "", text_at(model, "name"), *help ? ": " : "", help);
        print_parameters(model, 0);
    }
    json_decref(list);
    return console_error(&error, has_failed(&error) ? STATUS_BAD_INPUT : STATUS_DONE);
}

const struct command models_command = {
    .name = "models",
    .operand = "[MODEL]",
    .summary = "bundled models and their parameters",
    .details =
        "Lists the bundled models and their parameters, or those of one MODEL: the name of a\n"
        "bundled model, or the path of a plug-in.",
    .run = models,
};
