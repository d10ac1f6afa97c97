"""--resume: from what it goes on, and what it refuses."""

import os
import resource
import shutil
import signal
import struct

from snapshot_support import PACE, SnapshotTest, completed, contents, part
from support import ROOT, SEQUENTIAL, Run, session_members

VIRTUAL = "cluster.port=virtual"
REACHED_OFFSET = 128  # in a part's head


class Resuming(SnapshotTest):
    def test_a_signal_writes_a_snapshot_first(self):
        for number, setting in ((signal.SIGINT, SEQUENTIAL), (signal.SIGTERM, "seed=1"),
                                (signal.SIGTERM, "sync.protocol=phased")):
            with self.subTest(setting):
                shutil.rmtree(self.out, ignore_errors=True)
                process = self.begin("snapshots.every=1h", setting)
                output = self.out / "output.txt"
                self.wait_until(lambda: output.exists() and output.stat().st_size, "output")
                os.killpg(process.pid, number)
                self.assertIn("--resume", self.finish(process, 130).stdout)
                self.assertEqual(completed(self.out), [1])
                self.assertIn("resuming from snapshot 1,", self.assert_resumes(setting).stderr)

    def test_each_kill_of_the_whole_run_is_followed_by_another_protocol_and_layout(self):
        for settings in (["sync.protocol=phased"],
                         ["sync.protocol=hctw", "cluster.nodes=3"],
                         [SEQUENTIAL],
                         ["sync.protocol=hierarchical", "cluster.nodes=1", "cluster.workers=2"],
                         [VIRTUAL, "cluster.workers=3", "snapshots.every=1ms"]):
            process = self.begin(*settings, resume=True)
            self.await_snapshots(process)
            os.killpg(process.pid, signal.SIGKILL)
            self.wait_until(lambda: not session_members(process.pid), "the nodes to end")
        self.assert_resumes("snapshots.keep=3")
        self.assertLessEqual(len(list((self.out / "snapshots").glob("*-worker-0.*"))), 4)

    def test_a_finished_run_goes_on_to_a_later_end_or_is_replaced(self):
        self.leave_unfinished(SEQUENTIAL)
        self.assert_resumes(SEQUENTIAL)
        self.assert_resumes(VIRTUAL)
        self.linewarp(*self.words(SEQUENTIAL, "end=1ms", "snapshots.every=never"))
        self.assertEqual(list((self.out / "snapshots").iterdir()), [])

    def test_with_no_snapshot_yet_it_starts_from_the_beginning(self):
        done = self.linewarp(*self.words("end=20ms", resume=True))
        self.assertEqual(done.stderr.count("no snapshot yet; starting from the beginning"), 1)
        self.assert_right(Run(self.out), "end=20ms")

    def test_a_plugin_resumes_unless_it_was_rebuilt(self):
        source = ROOT / "examples/plugin/relay.c"
        self.scenario = self.write("relay.yaml", {
            "model": {"name": str(self.plugin(source)), "runners": 8}, "end": "1h",
            "snapshots": {"every": "10ms"}})
        self.leave_unfinished(SEQUENTIAL, "sync.pace=10us")
        reached, = struct.unpack_from(
            "<Q", part(self.out, completed(self.out)[-1], 0).read_bytes(), REACHED_OFFSET)
        end = f"end={reached + 1000}ns"
        self.linewarp(*self.words(end, "cluster.workers=2", resume=True))
        self.assertGreater(Run(self.out).summary["snapshots"]["resumed_from"], 0)
        self.assert_right(Run(self.out), end)
        self.plugin(source, "-O0")
        self.assert_refused(self.words(end, resume=True), "another build of the model")


class Damage(SnapshotTest):
    def test_an_older_snapshot_stands_in_for_a_damaged_one(self):
        self.leave_unfinished()
        older, newer = completed(self.out)
        saved = shutil.copytree(self.out, self.folder / "saved")
        whole = part(self.out, newer, 1).read_bytes()
        flipped = whole[:-9] + bytes([whole[-9] ^ 4]) + whole[-8:]
        for worker, content in (1, whole[:len(whole) // 2]), (1, flipped), (0, b""), (0, whole):
            shutil.rmtree(self.out)
            shutil.copytree(saved, self.out)
            part(self.out, newer, worker).write_bytes(content)
            run = self.assert_resumes()
            self.assertIn(f"{part(self.out, newer, worker)} is damaged", run.stderr)
            self.assertEqual(run.summary["snapshots"]["resumed_from"], older)

    def test_a_full_disk_spoils_no_earlier_snapshot(self):
        self.scenario = self.write("big.yaml", {
            "model": {"name": "phold", "lps": 2000}, "end": "1000h",
            "snapshots": {"every": "10ms"}})
        self.leave_unfinished(SEQUENTIAL)
        before = contents(self.out / "snapshots")
        process = self.start(
            *self.words(PACE, "cluster.workers=2", "profile.enabled=false", resume=True),
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000)))
        line = next(line for line in process.stderr if "cannot write" in line)
        self.assertRegex(line, "snapshot .* File too large; earlier snapshots are kept")
        self.interrupt(process)
        self.assertGreater(Run(self.out).summary["snapshots"]["failed"], 0)
        self.assertEqual(contents(self.out / "snapshots"), before)


class Refusals(SnapshotTest):
    def assert_untouched_by(self, words, *message):
        before = contents(self.out)
        done = self.linewarp(*words, "--quiet", status=2)
        for piece in message:
            self.assertEqual(done.stderr.count(str(piece)), 1, done.stderr)
        self.assertEqual(contents(self.out), before)

    def test_another_run_leaves_the_snapshots_alone(self):
        self.leave_unfinished()
        for setting in "seed=1", "snapshots.every=never":
            self.assert_untouched_by(self.words(setting), "unfinished run", "--resume")
        for setting, name in (("seed=2", "seed 1, not 2"), ("tick=1us", "another tick"),
                              ("model.travel=60us", "other parameters of the model queueing"),
                              ("model={name: phold}", "the model queueing, not phold"),
                              ("end=1us", "run past this scenario's `end`")):
            self.assert_untouched_by(self.words(setting, resume=True), name)

    def test_a_missing_part_or_missing_output_is_named(self):
        self.leave_unfinished("snapshots.keep=1")
        lost = part(self.out, completed(self.out)[-1], 1)
        lost.rename(self.folder / "aside")
        self.assert_untouched_by(self.words(resume=True), f"{lost} is missing")
        self.assert_untouched_by(self.words(SEQUENTIAL, resume=True), lost, "node 1 wrote it")
        (self.folder / "aside").rename(lost)
        (self.out / "output.txt").write_text("")
        self.assert_untouched_by(self.words(resume=True), "output.txt has only 0")

    def test_other_input_files(self):
        netlist = self.write("net.bench", "INPUT(a)\nOUTPUT(b)\nb = NOT(a)\n")
        self.scenario = self.write("circuit.yaml", {
            "model": {"name": "circuit", "netlist": "net.bench", "cycles": 100_000},
            "snapshots": {"every": "10ms"}})
        self.leave_unfinished(SEQUENTIAL, "sync.pace=1us")
        netlist.write_text("INPUT(a)\nOUTPUT(b)\nb = BUFF(a)\n")
        self.assert_untouched_by(self.words(resume=True), "other input files")

    def test_what_no_snapshot_can_hold(self):
        source = (ROOT / "examples/plugin/relay.c").read_text()
        plugin = self.plugin(self.write(
            "outside.c", source.replace(".handle =", ".own_undo_items = true, .handle =")))
        self.assert_refused(self.words(f"model={{name: {plugin}}}"), "own_undo_items")
        self.assert_refused(self.words("faults.crashes=1"), "cluster.port: virtual")
        self.assert_refused(self.words("faults.crashes=1", VIRTUAL, resume=True), "--resume")
