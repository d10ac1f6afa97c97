#include "tools/linewarp/report/report.h"

#include <string.h>

#define LEAST_SHOWN 0.0005

const char *const activity_keys[ACTIVITY_COUNT] = {
#define X(constant, name) #name,
    ACTIVITIES(X)
#undef X
};

const char *const activity_titles[ACTIVITY_COUNT] = {
    [ACTIVITY_EVENTS] = "useful events",   [ACTIVITY_UNDONE] = "undone events",
    [ACTIVITY_SAVING] = "state saving",    [ACTIVITY_UNDOING] = "undoing",
    [ACTIVITY_COASTING] = "coast-forward", [ACTIVITY_CANCELLING] = "cancellation",
    [ACTIVITY_SYNC] = "synchronization",   [ACTIVITY_LINK] = "link",
    [ACTIVITY_WAITING] = "waiting",        [ACTIVITY_IDLE] = "idle",
};

struct spending spending_read(const json_t *time)
{
    struct spending spending;
    for (int i = 0; i < ACTIVITY_COUNT; i++)
        spending.on[i] = number_at(time, activity_keys[i]);
    return spending;
}

double spending_total(const struct spending *spending)
{
    double total = 0;
    for (int i = 0; i < ACTIVITY_COUNT; i++)
        total += spending->on[i];
    return total;
}

double spending_share(const struct spending *spending, enum activity activity)
{
    return ratio(spending->on[activity], spending_total(spending));
}

double spending_on_rollback(const struct spending *spending)
{
    const double *on = spending->on;
    return on[ACTIVITY_UNDONE] + on[ACTIVITY_UNDOING] + on[ACTIVITY_COASTING] +
           on[ACTIVITY_CANCELLING];
}

void spending_write_bar(FILE *page, const struct spending *spending)
{
    page_markup(page, "<div class=bar>");
    for (int i = 0; i < ACTIVITY_COUNT; i++) {
        double share = spending_share(spending, i);
        if (share >= LEAST_SHOWN)
            page_markup(page, "<i class=a%d style=width:%.2f%% title='%s: %s, %s'></i>", i,
                        100 * share, activity_titles[i], format_share(share).text,
                        format_seconds(spending->on[i]).text);
    }
    page_markup(page, "</div>");
}

void spending_write_legend(FILE *page, const struct spending *spending)
{
    page_markup(page, "<p class=legend>");
    for (int i = 0; i < ACTIVITY_COUNT; i++) {
        page_markup(page, "<span><i class=a%d></i>%s ", i, activity_titles[i]);
        page_element(page, "b", "%s",
                     spending ? format_share(spending_share(spending, i)).text : "");
        page_markup(page, "</span>");
    }
    page_markup(page, "</p>");
}

void spending_draw(const struct chart *chart, const struct spending *spending, double from,
                   double to, const char *name)
{
    char tip[512], classes[32];
    size_t length = (size_t)snprintf(tip, sizeof tip, "%.60s", name);
    double below = 0;
    for (int i = 0; i < ACTIVITY_COUNT; i++) {
        double share = spending_share(spending, i);
        if (share < LEAST_SHOWN)
            continue;
        snprintf(classes, sizeof classes, "area a%d", i);
        chart_box(chart, classes, (struct mark){from, below}, (struct mark){to, below + share},
                  NULL);
        below += share;
        length += (size_t)snprintf(tip + length, sizeof tip - length, "\n%s: %s",
                                   activity_titles[i], format_share(share).text);
    }
    chart_box(chart, "hover", (struct mark){from, 0}, (struct mark){to, 1}, tip);
}
