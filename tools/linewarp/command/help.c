#include "tools/linewarp/command/command.h"

#include "config/keys.h"

#include <stdio.h>

#define TAGLINE "distributed discrete-event simulation over DPDK"
#define EXIT_STATUSES "0 done, 1 the run failed, 2 bad usage or input, 130 interrupted"

struct usage {
    char text[128];
};

static struct usage usage_of(const char *prefix, const char *name, const char *operand)
{
    struct usage usage;
    snprintf(usage.text, sizeof usage.text, "%s%s%s%s", prefix, name, operand ? " " : "",
             operand ? operand : "");
    return usage;
}

static void each_option(const struct command *command, void (*print)(const char *, const char *))
{
    for (size_t i = 0; i < MAX_OPTIONS && command->options[i].name; i++) {
        const struct command_option *option = &command->options[i];
        print(usage_of("--", option->name, option->placeholder).text, option->help);
    }
}

static void print_row(const char *term, const char *meaning)
{
    printf("  %-20s  %s\n", term, meaning);
}

void help_print_overview(void)
{
    puts("Linewarp: " TAGLINE "\n\nUsage: linewarp COMMAND [OPTION]...\n\nCommands:");
    for (const struct command *const *command = commands; *command; command++)
        print_row(usage_of("", (*command)->name, (*command)->operand).text, (*command)->summary);
    puts("\nOptions:");
    print_row("--help", "this text; after a command, that command's options");
    print_row("--version", "the versions of Linewarp and DPDK");
    print_row("--manual", "the manual, with every scenario key: linewarp --manual | man -l -");
    puts("\nExit status: " EXIT_STATUSES ".");
}

void help_print_command(const struct command *command)
{
    printf("Usage: %s [OPTION]...\n\n%s\n\nOptions:\n",
           usage_of("linewarp ", command->name, command->operand).text,
           command->details ? command->details : command->summary);
    each_option(command, print_row);
    print_row("--help", "this text");
}

static void print_roff(const char *text)
{
    for (const char *c = text; *c; c++) {
        if (c == text || c[-1] == '\n')
            fputs("\\&", stdout); /* or a leading dot would be a request */
        if (*c == '-' || *c == '\\')
            putchar('\\');
        putchar(*c);
    }
    putchar('\n');
}

static void print_roff_row(const char *term, const char *meaning)
{
    puts(".TP\n.B");
    print_roff(term);
    print_roff(meaning);
}

static void print_roff_keys(void)
{
    puts(".SH SCENARIO KEYS\nA scenario is a YAML file. Only\n.B model\nis required.");
    print_roff_row("model.name", "a bundled model, or the path of a plug-in; the other keys under "
                                 "model are its parameters");
    for (const struct scenario_key *key = scenario_keys; key->name; key++) {
        print_roff_row(key->name, key->help);
        fputs("(", stdout);
        for (const char *const *choice = key->choices; choice && *choice; choice++)
            printf("%s%s", *choice, choice[1] ? ", " : "; ");
        printf("default: %s)\n", key->fallback);
    }
}

void help_print_manual(void)
{
    puts(".TH LINEWARP 1 \"\" \"Linewarp " LINEWARP_VERSION "\"\n"
         ".SH NAME\nlinewarp \\- " TAGLINE "\n"
         ".SH SYNOPSIS\n.B linewarp\n.I COMMAND\n.RI [ OPTION ]...\n"
         ".SH COMMANDS");
    for (const struct command *const *command = commands; *command; command++) {
        printf(".SS %s\n", usage_of("linewarp ", (*command)->name, (*command)->operand).text);
        print_roff((*command)->details ? (*command)->details : (*command)->summary);
        each_option(*command, print_roff_row);
    }
    print_roff_keys();
    puts(".SH EXIT STATUS\n" EXIT_STATUSES ".\n"
         ".SH SEE ALSO\nThe pages in\n.I share/doc/linewarp\nand the examples in\n"
         ".IR share/linewarp/examples ,\nunder the prefix where Linewarp is installed.");
}
