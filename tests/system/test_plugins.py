"""Users' own models: loading them, and the containers, statistics and draws that they use."""

import math
import re
import time

from support import ROOT, SEQUENTIAL, SystemTest, needs_tool

PLUGINS = ROOT / "tests/model/plugins"
HEADERS = ROOT / "sim/include/linewarp"
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]
VIRTUAL = ["sync.protocol=timewarp", "cluster.port=virtual", "cluster.nodes=2", "cluster.workers=2"]


def public_functions():
    """Those for models: run.h is for programs that link the library."""
    text = "".join(header.read_text() for header in HEADERS.glob("*.h") if header.name != "run.h")
    return set(re.findall(r"^LW_API [^;]*?\b(lw_\w+)\(", text, re.MULTILINE))


class PluginTest(SystemTest):
    def scenario(self, name, end="2us"):
        return self.write("scenario.yaml", f"end: {end}\nmodel:\n  name: {name}\n")

    def portable(self, *flags, status=0):
        library = self.plugin(PLUGINS / "portable.c", *flags)
        return self.simulate(self.scenario(library.name), SEQUENTIAL, status=status)

    def refused(self, name, *words):
        self.assert_refused(["check", self.scenario(name)], "scenario.yaml:3:", *words)


class Loading(PluginTest):
    def test_compiler_flags_change_no_draw(self):
        plain = self.portable("-std=c11", "-O0", *STRICT)
        self.assertGreater(len(plain.output.splitlines()), 1000)
        self.assert_same_result(self.portable("-O3", "-march=native", "-ffp-contract=fast"), plain)

    @needs_tool("c++")
    def test_cpp_gives_the_same_result(self):
        self.command("c++", "-std=c++20", "-x", "c++", *STRICT, "-Wno-missing-field-initializers",
                     "-shared", "-fPIC", "-fvisibility=hidden", f"-I{HEADERS.parent}",
                     PLUGINS / "portable.c", "-o", "cpp.so")
        self.assert_same_result(self.simulate(self.scenario("cpp.so"), SEQUENTIAL), self.portable())

    def test_every_public_function_is_exported(self):
        names = sorted(public_functions())
        self.assertIn("lw_map_floor", names)
        table = f"#include <linewarp/model.h>\nvoid *all[] = {{{', '.join(names)}}};"
        self.portable(self.write("all.c", table))

    def test_every_public_function_is_in_the_reference(self):
        documented = set(re.findall(r"lw_\w+", (ROOT / "docs/models-api.md").read_text()))
        self.assertEqual(public_functions() - documented, {"lw_ziggurat_edge"})

    def test_shorter_structs_are_accepted(self):
        run = self.simulate(self.scenario(self.plugin(PLUGINS / "older.c")), SEQUENTIAL)
        self.assertEqual(run.output, "still works\n")

    def test_a_newer_interface_is_refused(self):
        source = self.write("newer.c", """#include <linewarp/model.h>
            #undef LW_INTERFACE_VERSION
            #define LW_INTERFACE_VERSION 999
            void lw_from_the_future(void);
            static void setup(lw_setup *model) { lw_from_the_future(); }
            LW_MODEL(.name = "newer", .setup = setup);""")
        self.refused(self.plugin(source), "built for model interface 999", "rebuild")

    def test_what_is_no_plugin_is_refused(self):
        self.refused("./absent.so", "absent.so", "No such file")
        self.refused(self.write("text.so", "words\n" * 20), "cannot load")
        self.refused(self.write("empty.so", ""), "empty")
        self.refused(self.folder, "not a file")
        source = self.write("plain.c", "int answer = 42;")
        self.refused(source, "source code", "-shared")
        self.refused(self.plugin(source), "no LW_MODEL")

    def test_a_missing_function_is_named_before_the_run(self):
        library = self.plugin(PLUGINS / "portable.c", "-DSTATEMENT=void helper(void); helper()")
        self.refused(library, "helper")


class Handlers(PluginTest):
    def test_containers_and_statistics_survive_rollback(self):
        scenario = self.scenario(self.plugin(PLUGINS / "containers.c"), end="4us")
        for saving in ["copy", "periodic", "undo_log", "callbacks"]:
            choice = f"model.saving={saving}"
            oracle = self.simulate(scenario, choice, SEQUENTIAL)
            self.assertGreater(oracle.summary["results"]["queued"]["mean"], 24)
            for cancellation in ["aggressive", "lazy"]:
                with self.subTest(saving=saving, cancellation=cancellation):
                    run = self.simulate(scenario, choice, *VIRTUAL,
                                        f"sync.cancellation={cancellation}")
                    self.assert_same_result(run, oracle)
                    self.assertGreater(run.summary["events"]["rolled_back"], 100)

    def test_misuse_fails_the_run(self):
        for statement, words in [
            ("lw_count(lp, 2, 1)", "statistic 2"),
            ("lw_observe(lp, 1, 1)", "statistic 1"),
            ("lw_observe(lp, 1, lw_log(0))", "not a finite number"),
            ("lw_queue_push(lp, state, lp, 4); lw_queue_pop(lp, state, &mean, 8)", "item has 4"),
            ("lw_map_put(lp, state, 1, 4); lw_map_put(lp, state, 1, 8)", "value has 4"),
        ]:
            with self.subTest(statement):
                self.assertIn(words, self.portable(f"-DSTATEMENT={statement}", status=1).stderr)


class Phold(SystemTest):
    def phold(self, *settings):
        scenario = self.write("phold.yaml", {"model": {"name": "phold"}, "end": "100s"})
        return self.simulate(scenario, SEQUENTIAL, *settings)

    def test_events_are_population_times_end_over_mean(self):
        for lps, start_events, lookahead, mean in [(1024, 16, 0.1, 1), (128, 1, 0.001, 0.25)]:
            run = self.phold(f"model.lps={lps}", f"model.start_events={start_events}",
                             f"model.lookahead={lookahead}s", f"model.mean={mean}s")
            # Each event's hops are a renewal process, whose mean and variance are known.
            population, hops, variation = lps * start_events, 100 / mean, 1 - lookahead / mean
            self.assertAlmostEqual(run.summary["events"]["committed"],
                                   population * (hops + (variation**2 - 1) / 2),
                                   delta=4 * variation * math.sqrt(population * hops))

    def test_work_takes_time_and_changes_nothing(self):
        small = ["model.lps=2", "model.start_events=1"]
        started = time.monotonic()
        busy = self.phold(*small, "model.work=1ms")
        self.assertGreater(time.monotonic() - started, busy.summary["events"]["committed"] / 1000)
        self.assert_same_result(busy, self.phold(*small))
        self.assertNotEqual(busy.digest, self.phold(*small, "seed=2").digest)
