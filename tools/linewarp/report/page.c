#include "tools/linewarp/report/page.h"

#include "base/text.h"
#include <math.h>

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

/* Classes a0 to a9 colour the activities, and s0 to s7 the series of a plot. */
static const char style[] =
    ":root{color-scheme:light dark;--ink:#1b2430;--soft:#5b6675;--rule:#dfe3e8;--card:#fff;"
    "--back:#f4f5f7;--accent:#1f6fb5}\n"
    "@media(prefers-color-scheme:dark){:root{--ink:#e4e8ee;--soft:#9aa5b4;--rule:#333c48;"
    "--card:#1c232c;--back:#12171e;--accent:#62aef0}}\n"
    "body{margin:0 auto;padding:24px;max-width:1140px;background:var(--back);color:var(--ink);"
    "font:15px/1.45 system-ui,sans-serif;overflow-wrap:anywhere}\n"
    "h1{font-size:24px;margin:0}h2{font-size:18px;margin:26px 0 10px}"
    "h3{font-size:15px;margin:0}p{margin:2px 0}\n"
    "code{background:var(--back);border:1px solid var(--rule);border-radius:4px;padding:0 5px}\n"
    ".soft,th,.legend{color:var(--soft);font-size:13px;font-weight:400}\n"
    ".row{display:flex;flex-wrap:wrap;gap:12px;margin:12px 0}.row>*{flex:1 1 300px;min-width:0}"
    ".row>.tile{flex-basis:180px}\n"
    ".plots{display:grid;grid-template-columns:repeat(auto-fill,minmax(300px,1fr));gap:12px;"
    "margin:12px 0}.shade{fill:#8883}.replan{fill:#e0a020;opacity:.7}\n"
    ".card,.tile,.finding,details{background:var(--card);border:1px solid var(--rule);"
    "border-radius:8px;padding:12px 16px;overflow-x:auto}\n"
    ".tile b{display:block;font-size:26px;line-height:1.25}\n"
    ".finding,details{margin:8px 0}.finding.first{border-left:5px solid var(--accent)}"
    ".finding.first h3{font-size:18px}.finding.alarm{border-left:5px solid #c9372c}\n"
    "summary{cursor:pointer;font-weight:600}\n"
    "table{border-collapse:collapse;width:100%;font-size:13px;font-variant-numeric:tabular-nums;"
    "margin-top:6px;overflow-wrap:normal}\n"
    "td,th{padding:3px 6px;text-align:right;border-bottom:1px solid var(--rule)}"
    "td{white-space:nowrap}td:first-child,th:first-child,.text{text-align:left}"
    "td.text{white-space:normal;overflow-wrap:anywhere}tr.best{font-weight:700}\n"
    ".bar{display:flex;height:14px;min-width:200px}.card>.bar{height:26px;margin:4px 0 8px}"
    ".bar i,.legend i{background:var(--c)}\n"
    ".legend span{display:inline-block;margin-right:14px}.legend b{color:var(--ink)}"
    ".legend i{display:inline-block;width:10px;height:10px;border-radius:2px;margin-right:5px}\n"
    "svg{display:block;width:100%;max-width:620px;margin:auto}"
    "svg text{font-size:12px;fill:var(--soft)}svg text.cell{fill:var(--ink)}\n"
    ".grid{stroke:var(--rule);fill:none}.area{fill:var(--c)}.heat{fill:var(--accent);"
    "shape-rendering:crispEdges}.line{fill:none;stroke:var(--c);stroke-width:2;"
    "stroke-linejoin:round}.hover{fill:transparent}.hover:hover{fill:#8884}\n"
    ".a0{--c:#2e9a6b}.a1{--c:#c9372c}.a2{--c:#8a63c7}.a3{--c:#ee7d33}.a4{--c:#e88fb4}"
    ".a5{--c:#f0c23b}.a6{--c:#27508f}.a7{--c:#56b0e6}.a8{--c:#98a2af}.a9{--c:#d3d8de}\n"
    ".s0{--c:#2a7fc9}.s1{--c:#e5762b}.s2{--c:#2e9a6b}.s3{--c:#b0529c}.s4{--c:#c9a21c}"
    ".s5{--c:#c9372c}.s6{--c:#3cb8c4}.s7{--c:#7c8694}\n";

void page_markup(FILE *page, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vfprintf(page, format, arguments);
    va_end(arguments);
}

static PRINTF_LIKE(2, 0) void write_escaped(FILE *page, const char *format, va_list arguments)
{
    char *text = must_vformat(format, arguments);
    for (const char *each = text; *each;) {
        if (strchr("<>&\"'", *each))
            fprintf(page, "&#%d;", *each++);
        else
            each = text_put_visible(page, each);
    }
    free(text);
}

void page_text(FILE *page, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_escaped(page, format, arguments);
    va_end(arguments);
}

void page_element(FILE *page, const char *tag, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fprintf(page, "<%s>", tag);
    write_escaped(page, format, arguments);
    fprintf(page, "</%.*s>", (int)strcspn(tag, " "), tag);
    va_end(arguments);
}

void page_begin(FILE *page, const char *title, const char *subtitle)
{
    page_markup(page,
                "<!doctype html>\n<html lang=en><head><meta charset=utf-8>\n"
                "<meta name=viewport content='width=device-width,initial-scale=1'>\n"
                "<meta http-equiv=Content-Security-Policy content=\"default-src 'none'; "
                "style-src 'unsafe-inline'; img-src data:\">\n"
                "<link rel=icon href='data:,'>\n<style>\n%s</style>\n",
                style);
    page_element(page, "title", "%s", title);
    page_markup(page, "</head><body>\n");
    page_element(page, "h1", "%s", title);
    page_element(page, "p class=soft", "%s", subtitle);
}

void page_end(FILE *page)
{
    page_markup(page, "\n</body></html>\n");
}

void page_tile(FILE *page, const char *title, const char *figure, const char *remark)
{
    page_markup(page, "\n<div class=tile>");
    page_element(page, "p class=soft", "%s", title);
    page_element(page, "b", "%s", figure);
    page_element(page, "p class=soft", "%s", remark);
    page_markup(page, "</div>");
}

void page_table(FILE *page, const char *titles)
{
    page_markup(page, "\n<table><tr>");
    while (*titles) {
        size_t length = strcspn(titles, "|");
        page_element(page, "th", "%.*s", (int)length, titles);
        titles += length + (titles[length] != '\0');
    }
}

struct label format_share(double share)
{
    struct label label;
    double percent = 100 * share;
    if (percent > 0 && percent < 0.05)
        return (struct label){"<0.1%"};
    bool is_fine = (percent > 0 && percent < 9.95) || (percent > 99 && percent < 99.95);
    snprintf(label.text, sizeof label.text, "%.*f%%", is_fine, percent);
    return label;
}

static struct label format_result(double value)
{
    static const char *const prefixes[] = {" f", " p", " n", " µ", "", "", " k", " M", " G", " T"};
    double thousands = value == 0 ? 0 : floor(log10(fabs(value)) / 3 + 1e-9);
    bool is_plain = !(thousands >= -5 && thousands <= 4) || (fabs(value) < 1e5 && thousands >= -1);
    struct label label;
    snprintf(label.text, sizeof label.text, "%.5g%s",
             is_plain ? value : value / pow(1000, thousands),
             is_plain ? "" : prefixes[(int)thousands + 5]);
    return label;
}

struct label format_quantity(enum quantity quantity, double value)
{
    if (quantity == QUANTITY_AMOUNT)
        return format_amount(value);
    if (quantity == QUANTITY_RESULT)
        return format_result(value);
    if (quantity == QUANTITY_SECONDS)
        return format_seconds(value);
    struct label label;
    snprintf(label.text, sizeof label.text, "%.4g%%", 100 * value);
    return label;
}
