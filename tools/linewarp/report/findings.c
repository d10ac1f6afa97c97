#include "tools/linewarp/console.h"
#include "tools/linewarp/report/report.h"

#include <stdarg.h>
#include <stdlib.h>

#define MOST_SHOWN 4

struct finding *findings_add(struct findings *findings, const char *title, ...)
{
    va_list arguments;
    va_start(arguments, title);
    findings->items = grow_by_one(findings->items, findings->count, sizeof *findings->items);
    struct finding *finding = &findings->items[findings->count++];
    *finding =
        (struct finding){.title = must_vformat(title, arguments), .evidence = must_allocate(1, 1)};
    va_end(arguments);
    return finding;
}

void finding_say(struct finding *finding, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *before = finding->evidence, *sentence = must_vformat(format, arguments);
    finding->evidence = must_format("%s%s%s", before, *before ? " " : "", sentence);
    free(sentence);
    free(before);
    va_end(arguments);
}

void finding_advise(struct finding *finding, const char *setting, const char *advice)
{
    finding->setting = setting;
    finding->advice = advice;
}

void findings_free(struct findings *findings)
{
    for (size_t i = 0; i < findings->count; i++) {
        free(findings->items[i].title);
        free(findings->items[i].evidence);
    }
    free(findings->items);
}

void findings_print(const struct findings *findings)
{
    for (size_t i = 0; i < min_u64(findings->count, MOST_SHOWN); i++) {
        const struct finding *finding = &findings->items[i];
        console_defuse(finding->title);
        console_defuse(finding->evidence);
        printf("%s.\n  %s\n", finding->title, finding->evidence);
        if (finding->setting)
            printf("  %s: %s\n", finding->setting, finding->advice);
    }
}

void findings_write(FILE *page, const struct findings *findings)
{
    for (size_t i = 0; i < min_u64(findings->count, MOST_SHOWN); i++) {
        const struct finding *finding = &findings->items[i];
        page_markup(page, "\n<div class='finding%s%s'>", i ? "" : " first",
                    finding->is_alarm ? " alarm" : "");
        page_element(page, "h3", "%s", finding->title);
        page_element(page, "p", "%s", finding->evidence);
        if (finding->setting) {
            page_markup(page, "<p>");
            page_element(page, "code", "%s", finding->setting);
            page_text(page, " · %s", finding->advice);
            page_markup(page, "</p>");
        }
        page_markup(page, "</div>");
    }
}
