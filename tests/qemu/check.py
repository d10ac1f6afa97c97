"""check.py FOLDER: judges what the guest left there."""

import json
import sys
import unittest
from pathlib import Path

OUT = Path(sys.argv.pop())


def summary(name):
    return json.loads((OUT / name / "summary.json").read_text())


def workers(name):
    return summary(name)["nodes"][0]["workers"]


class Guest(unittest.TestCase):
    def test_digest_is_the_sequential_one(self):
        for name in "advised-0", "short-0", "ethernet-0", "udp-0", "remote-0":
            with self.subTest(name):
                self.assertEqual(summary(name)["digest"], summary("sequential")["digest"])
                self.assertGreater(workers(name)[0]["packets_received"], 10)
                print(name, summary(name)["digest"], summary(name)["nodes"][0]["port"])

    def test_cores_are_on_the_numa_node_of_the_nic(self):
        for name, cores in ("ethernet-0", [2]), ("udp-0", [2, 3]):
            self.assertEqual([(worker["core"], worker["numa_node"]) for worker in workers(name)],
                             [(core, 1) for core in cores])

    def test_memory_is_on_the_numa_node_of_the_worker(self):
        """But for a page or two of the driver's own, which it keeps near the NIC."""
        for name, numa_node, most_elsewhere in ("ethernet", 1, 0), ("udp", 1, 0), ("remote", 0, 2):
            maps = (OUT / f"{name}-memory.txt").read_text().splitlines()
            huge = " ".join(line for line in maps if " huge " in line)
            self.assertGreater(huge.count(f" N{numa_node}="), 4, name)
            self.assertLessEqual(huge.count(f" N{1 - numa_node}="), most_elsewhere, name)
            self.assertTrue(any(f" prefer:{numa_node} " in line for line in maps), name)

    def test_only_a_remote_placement_gets_a_warning(self):
        self.assertIn("port is on NUMA node 1", (OUT / "remote.txt").read_text())
        self.assertNotIn("NUMA", (OUT / "ethernet.txt").read_text())

    def test_doctor_names_what_was_missing(self):
        before = (OUT / "doctor-0-before.txt").read_text()
        self.assertIn("--bind=vfio-pci 0000:81:00.0", before)
        for numa_node in 0, 1:
            self.assertIn(f"node{numa_node}/hugepages/hugepages-2048kB/nr_hugepages", before)
        self.assertIn("Ready.", (OUT / "doctor-0-after.txt").read_text())

    def test_doctor_asks_for_pages_where_the_workers_take_them(self):
        self.assertEqual({worker["numa_node"] for worker in workers("advised-0")}, {0, 1})
        self.assertNotIn("hugepages", (OUT / "advised.txt").read_text())

    def test_a_numa_node_without_pages_borrows_them(self):
        self.assertIn("NUMA node 0 has too few hugepages", (OUT / "short.txt").read_text())


if __name__ == "__main__":
    unittest.main()
