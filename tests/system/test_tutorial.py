"""Follows docs/tutorial.md and docs/results.md as a reader would."""

import os
import re

from support import BUILD, ROOT, Run, SystemTest, needs_tool


class Tutorial(SystemTest):
    def apply(self, diff, name):
        def side(dropped):
            return "".join(line[1:] for line in diff.splitlines(True) if line[0] != dropped)

        source = (self.folder / name).read_text()
        self.assertEqual(source.count(side("+")), 1)
        self.write(name, source.replace(side("+"), side("-")))

    def follow(self, name):
        """Code names its file in its first line; text is what the last commands showed."""
        page = (ROOT / "docs" / name).read_text()
        env = {"PATH": f"{BUILD}:{os.environ['PATH']}", "PKG_CONFIG_PATH": str(BUILD)}
        shown = ""
        for language, block in re.findall(r"^```(\w+)\n(.*?)^```$", page, re.MULTILINE | re.DOTALL):
            if language == "sh":
                done = self.command("sh", "-e", "-c", block, env=env)
                shown = done.stdout + done.stderr
            elif language == "text":
                for line in filter(None, block.splitlines()):
                    self.assertRegex(shown, ".*".join(map(re.escape, line.split("..."))))
            elif language == "diff":
                self.apply(block, "pingpong.c")
            else:
                self.write(block.split()[1], block)

    def test_the_page_on_results(self):
        self.follow("results.md")
        self.assertIn("The model over time", (self.folder / "desk/report.html").read_text())

    @needs_tool("cc", "pkg-config")
    def test_as_printed(self):
        self.follow("tutorial.md")
        self.assertIn("95% confidence intervals", (self.folder / "study/report.html").read_text())
        one, two = Run(self.folder / "one"), Run(self.folder / "two")
        self.assert_same_result(two, one)
        self.assertIn("has hit 1000 balls", two.output)
        self.assertGreater(two.summary["link"]["frames_sent"], 0)
        self.assertAlmostEqual(two.summary["results"]["ball"]["speed"]["mean"], 15, delta=0.1)
