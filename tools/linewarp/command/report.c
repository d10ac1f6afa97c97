#include "tools/linewarp/command/command.h"

#include "runtime/interim.h"
#include "tools/linewarp/report/report.h"

#include <stdlib.h>

static bool draft_save(struct draft *draft, const char *folder, const char *name,
                       struct error *error)
{
    bool is_saved = folder_save_draft(&(struct folder){.path = folder}, name, draft, error);
    if (is_saved)
        printf("wrote %s/%s\n", folder, name);
    return is_saved;
}

static enum exit_status report_run(const char *folder, bool wants_timeline, struct error *error)
{
    json_t *summary = folder_holds(folder, "summary.json") ? NULL : interim_request(folder, error);
    json_t *profile = json_incref(json_at(summary, "profile"));
    if (summary)
        printf("The run is still going. This is its first %s.\n",
               format_seconds(number_at(summary, "run_seconds")).text);
    else if (!has_failed(error))
        summary = report_read(folder, "summary.json", error);
    if (summary && !profile && (wants_timeline || folder_holds(folder, "profile.json")))
        profile = report_read(folder, "profile.json", error);
    enum exit_status status = STATUS_BAD_INPUT;
    if (!has_failed(error)) {
        struct run_data run = run_data_read(summary, profile);
        struct error flaw = {0};
        if (!series_read(&run.series, folder, &flaw))
            console_say("warning: %s; the page leaves the series out", flaw.message);
        run.flows = flow_table_read(folder, summary);
        struct findings findings = run_findings(&run);
        struct draft draft;
        findings_print(&findings);
        run_page_write(draft_open(&draft), &run, &findings);
        if (draft_save(&draft, folder, "report.html", error) && wants_timeline) {
            timeline_write(draft_open(&draft), &run);
            draft_save(&draft, folder, "timeline.json", error);
        }
        status = has_failed(error) ? STATUS_FAILED : STATUS_DONE;
        findings_free(&findings);
        series_free(&run.series);
        free(run.flows.items);
        run_data_free(&run);
    }
    json_decref(profile);
    json_decref(summary);
    return status;
}

static enum exit_status report_sweep(const char *folder, struct error *error)
{
    json_t *sweep = report_read(folder, "sweep.json", error);
    if (!sweep)
        return STATUS_BAD_INPUT;
    struct findings findings = sweep_findings(sweep);
    struct draft draft;
    findings_print(&findings);
    sweep_page_write(draft_open(&draft), sweep, &findings);
    findings_free(&findings);
    json_decref(sweep);
    return draft_save(&draft, folder, "report.html", error) ? STATUS_DONE : STATUS_FAILED;
}

static int report(const struct arguments *arguments)
{
    const char *folder = arguments->operand;
    bool wants_timeline = arguments_last(arguments, "timeline");
    struct error error = {0};
    enum exit_status status = STATUS_BAD_INPUT;
    if (folder_holds(folder, "sweep.json") && wants_timeline)
        fail(&error, "%s is a sweep; --timeline takes one of the folders in %s/runs", folder,
             folder);
    else if (folder_holds(folder, "sweep.json"))
        status = report_sweep(folder, &error);
    else if (folder_holds(folder, "summary.json") || folder_is_in_use(folder))
        status = report_run(folder, wants_timeline, &error);
    else
        fail(&error,
             "there is no summary.json or sweep.json in %s; give the --out folder of a run or a "
             "sweep",
             folder);
    return console_error(&error, status);
}

const struct command report_command = {
    .name = "report",
    .operand = "DIR",
    .summary = "make a page of a run's or a sweep's results",
    .details = "Reads the --out folder of a run or a sweep, says what cost most, and writes\n"
               "DIR/report.html: one page with the plots, which opens offline.",
    .options = {{"timeline", NULL, "also write DIR/timeline.json, which Perfetto opens"}},
    .run = report,
};
