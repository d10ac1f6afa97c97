"""The folders' arrows: the build keeps those of the top folders, and this those within sim/."""

import json
import re
import shlex
import subprocess
import unittest

from support import BUILD, ROOT

# What each top folder may include.
ARROWS = {"base": "", "proto": "base", "config": "base", "sim": "proto base",
          "dataplane": "proto base", "runtime": "config sim dataplane proto base",
          "tools": "runtime config sim dataplane proto base"}
# Each may include only those before it, and sim/simulation.h, which declares what hosts see.
LAYERS = ("stats", "setup", "engine/types", "engine/queue", "engine/core", "engine/guard",
          "engine/history", "engine/calls", "engine", "sync", "profile", "output", "snapshot",
          "replan", "worker", "plan", "virtual", "federate")


def included(path):
    return re.findall(r'^#include "((?:base|proto|sim)/.*)"', path.read_text(), re.M)


def layer_of(path):
    """The innermost that holds a path within sim/."""
    return max((layer for layer in LAYERS if path.startswith(f"sim/{layer}/")), key=len)


class Layers(unittest.TestCase):
    def test_the_compiler_finds_only_the_parts_below(self):
        commands = json.loads((BUILD / "compile_commands.json").read_text())
        for part, below in ARROWS.items():
            command = next(c["command"] for c in commands
                           if f"CMakeFiles/{part}.dir" in c["command"])
            paths = [word for word in shlex.split(command) if word.startswith("-I")]
            for other in ARROWS:
                header = next((ROOT / other).rglob("*.h")).relative_to(ROOT)
                probe = f'#if !__has_include(<{header}>)\n#error\n#endif\n'
                found = subprocess.run(["cc", "-E", *paths, "-"], input=probe, text=True,
                                       capture_output=True).returncode == 0
                self.assertEqual(found, other in (part, *below.split()), f"{part} -> {other}")

    def test_folders_include_only_those_below(self):
        for path in (ROOT / "sim").glob("*/**/*.[ch]"):
            name = str(path.relative_to(ROOT))
            if name.startswith(("sim/models/", "sim/include/")):
                continue
            allowed = LAYERS[:LAYERS.index(layer_of(name)) + 1]
            for header in included(path):
                if header.startswith("sim/") and header != "sim/simulation.h":
                    self.assertIn(layer_of(header), allowed, f"{name} includes {header}")

    def test_bundled_models_see_only_the_public_headers(self):
        for path in (ROOT / "sim/models").rglob("*.[ch]"):
            self.assertEqual(included(path), [], path)
