"""Under a limit of the process a run works, or names the limit with a remedy that works."""

import re

from support import LINEWARP, ROOT, SEQUENTIAL, Run, SystemTest, needs_root, set_options

RELEASE_ONLY = True  # the sanitizers reserve terabytes


class Limits(SystemTest):
    def setUp(self):
        super().setUp()
        self.scenario = ROOT / "config/examples/phold.yaml"
        self.oracle = self.simulate(self.scenario, "end=1s", SEQUENTIAL)

    def under(self, limit, *settings, status=0):
        done = self.command("bash", "-c", f'ulimit {limit} && exec "$@"', "bash", LINEWARP, "run",
                            self.scenario, "--quiet", *set_options(["end=1s", *settings]),
                            status=None)
        self.assertEqual(done.returncode != 0, status != 0, done.stderr)
        if status == 0:
            self.assert_same_result(Run(self.folder / "linewarp-out"), self.oracle)
        else:
            self.assertEqual(len(done.stderr.splitlines()), 1, done.stderr)
            self.assertIn(f"`ulimit {limit[:2]}`", done.stderr)
        return done.stderr

    def test_descriptors(self):
        self.under("-Sn 12")
        layout = ("cluster.nodes=3", "cluster.workers=2")
        least = re.search(r"needs (\d+)", self.under("-n 12", *layout, status=1))[1]
        self.under(f"-n {least}", *layout, "cluster.port=udp")
        for_memif = re.search(r"needs (\d+)", self.under(f"-n {least}", *layout, status=1))[1]
        self.under(f"-n {for_memif}", *layout, "snapshots.every=1ms")

    def test_file_size(self):
        size = re.search(r"(\d+) KiB", self.under("-f 1000", status=1))[1]
        self.under(f"-f {size}")
        self.under("-f 1000", "cluster.port=udp")

    def test_address_space(self):
        self.under("-v 8000000", "snapshots.every=1ms")
        for layout in ["cluster.workers=2"], ["cluster.port=virtual", "cluster.workers=4"]:
            advice = self.under("-v 1500000", *layout, status=1)
            self.under("-v 1500000", *layout, re.search(r"cluster.memory=\w+", advice)[0])
            self.under("-v " + re.search(r"raise it to (\d+)", advice)[1], *layout)

    @needs_root
    def test_a_full_disk_is_named_and_no_summary_is_promised(self):
        script = 'mkdir small && mount -t tmpfs -o size=64k none small && exec "$@" --out small/out'
        done = self.command("unshare", "--mount", "sh", "-c", script, "sh", LINEWARP, "run",
                            ROOT / "config/examples/queueing.yaml", status=1)
        self.assertRegex(done.stderr, "cannot write small/out/output.txt: No space left")
        self.assertNotIn("summary.json", done.stdout)
