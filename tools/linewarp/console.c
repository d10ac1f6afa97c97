#include "tools/linewarp/console.h"

#include "base/packed_json.h"
#include "base/text.h"
#include "sim/simulation.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

unsigned console_width(void)
{
    const char *terminal = getenv("TERM");
    struct winsize size;
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &size) != 0 || (terminal && strcmp(terminal, "dumb") == 0))
        return 0;
    return size.ws_col ? size.ws_col : 80;
}

void console_clear_line(void)
{
    if (console_width())
        fputs("\r\033[K", stderr);
}

void console_defuse(char *text)
{
    uint32_t code;
    for (; *text; text++)
        if (*text != '\n')
            memset(text, ' ', text_control_at(text, &code));
}

void console_say(const char *format, ...)
{
    char text[2 * sizeof(struct error)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    console_defuse(text);
    console_clear_line();
    fprintf(stderr, "linewarp: %s\n", text);
}

void console_warn(const char *message)
{
    console_say("warning: %s", message);
}

int console_error(const struct error *error, enum exit_status status)
{
    if (has_failed(error))
        console_say("%s", error->message);
    return status;
}

void console_attend_handlers(void)
{
    struct error message;
    enum watchdog_news news = watchdog_look(&message);
    if (news == WATCHDOG_WARNING)
        console_say("warning: %s", message.message);
    if (news == WATCHDOG_FATAL)
        _exit(console_error(&message, STATUS_FAILED));
}

static void say(UNUSED void *context, const char *text)
{
    console_say("%s", text);
}

const struct observer console_observer = {.say = say};

void json_print(const json_t *json, size_t flags)
{
    if (!flags) {
        json_write(stdout, json);
        return;
    }
    json_dumpf(json, stdout, JSON_INDENT(2) | flags);
    putchar('\n');
}
