"""Plug-ins with bugs, as their authors meet them: through the command, gdb and the sanitizers."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from support import BUILD, LINEWARP, ROOT, SEQUENTIAL, SystemTest, needs_tool, set_options

# The sanitizers would take the faults first, and neither runs under the other tools.
RELEASE_ONLY = True

SOURCE = ROOT / "tests/model/plugins/faulty.cpp"
AHEAD = ("cluster.port=virtual", "cluster.nodes=2", "sync.optimism=1s")
NAMED = "LP 1 (it) failed at time 2000: "


def compile_cpp(source, library, *flags):
    subprocess.run(["c++", "-std=c++20", "-g1", "-shared", "-fPIC", f"-I{ROOT}/sim/include",
                    source, *flags, "-o", library], check=True, timeout=100)


@needs_tool("c++")
class FaultyTest(SystemTest):
    flags = ()

    @classmethod
    def setUpClass(cls):
        cls.library = Path(tempfile.mkdtemp()) / "faulty.so"
        cls.addClassCleanup(shutil.rmtree, cls.library.parent)
        compile_cpp(SOURCE, cls.library, *cls.flags)

    def scenario(self, fault, real=True):
        return self.write("faulty.yaml",
                          {"model": {"name": str(self.library), "fault": fault, "real": real}})

    def run_under(self, tool, fault, *settings, **options):
        return self.command(*tool, LINEWARP, "run", self.scenario(fault), "--out", f"out-{fault}",
                            *set_options([SEQUENTIAL, *settings]), status=None, **options)

    def assert_names_line(self, report, fault):
        lines = SOURCE.read_text().splitlines()
        line = next(i for i, text in enumerate(lines, 1) if f"// outside the {fault}" in text)
        self.assertIn(f"faulty.cpp:{line}", report)


class Faults(FaultyTest):
    def speculate(self, fault):
        oracle = self.simulate(self.scenario(fault, real=False), SEQUENTIAL)
        run = self.simulate(self.scenario(fault, real=False), *AHEAD)
        self.assert_same_result(run, oracle)
        self.assertEqual(run.summary["events"]["speculative_failures"], 1)
        return run

    def test_a_speculative_one_leaves_no_trace(self):
        for fault in "check", "swallow", "throw", "rethrow", "noexcept", "assert", "exit":
            with self.subTest(fault):
                run = self.speculate(fault)
                self.assertEqual(run.summary["warnings"], [])
                self.assertNotRegex(run.stderr, "LP 1|ssertion|terminate")

    def test_a_speculative_loop_is_left_with_a_warning(self):
        for fault in "allocate", "sleep":
            with self.subTest(fault):
                self.assertIn("warning: LP 1 (it) was interrupted at time 2000",
                              self.speculate(fault).stderr)

    def test_a_real_one_is_named(self):
        causes = {"swallow": "not ready", "throw": "it threw own_error: of two bases",
                  "rethrow": "it threw std::range_error: thrown again", "int": "it threw int (",
                  "noexcept": "it threw std::out_of_range: basic_string::at",
                  "errx": "it called a function that ends the process",
                  "double_free": "the C library aborted it",
                  "deadlock": "its handler did not return"}
        for fault, cause in causes.items():
            with self.subTest(fault):
                limit = ["cluster.timeout=10ms"] if fault == "deadlock" else []
                run = self.simulate(self.scenario(fault), SEQUENTIAL, *limit, status=1)
                self.assertIn(NAMED + cause, run.stderr)

    def test_a_slow_handler_finishes(self):
        run = self.simulate(self.scenario("slow"), SEQUENTIAL, "cluster.timeout=2s")
        self.assertIn("warning: LP 1 (it) is slow at time 2000", run.stderr)

    @needs_tool("gdb")
    def test_there_is_no_limit_in_a_debugger(self):
        gdb = ["gdb", "-q", "-nx", "-batch", "--readnever", "-ex", "run", "--args"]
        self.assertIn("exited normally", self.run_under(gdb, "slow", "cluster.timeout=10ms").stdout)


class Sanitized(FaultyTest):
    flags = ("-fsanitize=address",)

    def test_asan_sees_the_bounds(self):
        asan = self.command("c++", "-print-file-name=libasan.so").stdout.strip()
        cpp = self.command("c++", "-print-file-name=libstdc++.so").stdout.strip()
        environment = {"LD_PRELOAD": f"{asan} {cpp}", "ASAN_OPTIONS": "detect_leaks=0"}
        self.assertEqual(self.run_under([], "none", env=environment).returncode, 0)
        for fault in "state", "block", "payload":
            with self.subTest(fault):
                report = self.run_under([], fault, env=environment).stderr
                self.assertIn("AddressSanitizer: use-after-poison", report)
                self.assert_names_line(report, fault)


class Example(SystemTest):
    @needs_tool("c++")
    def test_standard_containers_roll_back(self):
        compile_cpp(ROOT / "examples/plugin/exchange.cpp", self.folder / "exchange.so")
        scenario = shutil.copy(ROOT / "examples/plugin/exchange.yaml", self.folder)
        oracle = self.simulate(scenario, SEQUENTIAL)
        self.assertGreater(oracle.output.count("trades with"), 100)
        run = self.simulate(scenario, *AHEAD, "cluster.workers=2")
        self.assert_same_result(run, oracle)
        self.assertGreater(run.summary["workers"][0]["events"]["rolled_back"], 0)
        self.linewarp("verify", scenario)


class Manual(SystemTest):
    @needs_tool("cc", "pkg-config", "gdb", "valgrind")
    def test_the_page_on_debugging(self):
        page = (ROOT / "docs/debugging.md").read_text()
        self.write("shelf.c", re.search(r"```c\n(.*?)```", page, re.DOTALL)[1])
        env = {"PATH": f"{BUILD}:{os.environ['PATH']}", "PKG_CONFIG_PATH": str(BUILD)}
        steps = re.findall(r"^\$ (.*)\n((?:[^$`].*\n|\$\d.*\n)*)", page, re.MULTILINE)
        self.assertGreater(len(steps), 6)
        for command, expected in steps:
            done = self.command("sh", "-c", command, env=env, status=None)
            for line in expected.splitlines():
                self.assertRegex(done.stdout + done.stderr,
                                 ".*".join(map(re.escape, line.split("..."))), command)
