#include "tools/linewarp/report/report.h"

#include "base/text.h"

#include <stdlib.h>
#include <string.h>

#define KNOWN_FORMAT 1
#define DETAIL_ROWS 2000

json_t *report_read(const char *folder, const char *name, struct error *error)
{
    char *path = must_format("%s/%s", folder, name);
    struct text text = {0};
    json_error_t problem;
    json_t *json = NULL;
    if (text_read(path, &text, error) && !(json = json_loadb(text.bytes, text.size, 0, &problem)))
        fail_at(error, path, problem.line > 0 ? (uint32_t)problem.line : 0, "%s", problem.text);
    if (json && number_at(json, "format") != KNOWN_FORMAT) {
        fail_at(error, path, 0, "its `format` is not %d, the one that this Linewarp reads",
                KNOWN_FORMAT);
        json_decref(json);
        json = NULL;
    }
    free(text.bytes);
    free(path);
    return json;
}

double number_in(const json_t *list, size_t index)
{
    return number_of(json_array_get(list, index));
}

struct details {
    FILE *page;
    size_t rows;
};

static void write_row(void *context, const char *name, json_t *json)
{
    struct details *details = context;
    FILE *page = details->page;
    if (++details->rows > DETAIL_ROWS)
        return;
    char *dump = json_dumps(json, JSON_ENCODE_ANY | JSON_REAL_PRECISION(6));
    page_markup(page, "\n<tr>");
    page_element(page, "td class=text", "%s", name);
    page_element(page, "td class=text", "%s",
                 json_is_string(json) ? json_string_value(json) : dump);
    free(dump);
}

void write_details(FILE *page, const char *title, json_t *json)
{
    if (json_object_size(json) == 0)
        return;
    struct details details = {page, 0};
    page_markup(page, "\n<details>");
    page_element(page, "summary", "%s", title);
    page_markup(page, "<table>");
    json_visit_leaves(json, "", write_row, &details);
    page_markup(page, "</table>");
    if (details.rows > DETAIL_ROWS)
        page_element(page, "p class=soft", "%zu more are in the JSON file.",
                     details.rows - DETAIL_ROWS);
    page_markup(page, "</details>");
}
