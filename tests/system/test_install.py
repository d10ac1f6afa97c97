"""Installed outside the checkout, a user without root runs an example and builds a plug-in."""

import os

from support import BUILD, LINEWARP, ROOT, SEQUENTIAL, Run, SystemTest, needs_tool, only_if_set

RELEASE_ONLY = True
NOBODY = 65534

SESSION = """
cp -r "$PREFIX/share/linewarp/examples" .
linewarp run examples/circuit.yaml --set cluster.nodes=2 --out circuit
cd examples/plugin
cc -O2 -shared -fPIC $(pkg-config --cflags --libs linewarp) relay.c -o relay.so
linewarp run relay.yaml --out ../../by-pkg-config
rm relay.so
cmake -B build -DCMAKE_PREFIX_PATH="$PREFIX"
cmake --build build
linewarp run relay.yaml --set cluster.workers=2 --out ../../by-cmake
cd ../library
cc -O2 tills.c $(pkg-config --cflags --libs liblinewarp) -o tills
./tills >../../tills-by-pkg-config
cmake -B build -DCMAKE_PREFIX_PATH="$PREFIX"
cmake --build build
build/tills >../../tills-by-cmake
cd ../federation
linewarp run airports.yaml --set end=24h >../../as-installed
cc -O2 *.c $(pkg-config --cflags --libs linewarp-federate) -o airports
cmake -B build -DCMAKE_PREFIX_PATH="$PREFIX"
cmake --build build
linewarp run airports.yaml --set end=24h --set "federation.federates.east=./airports airport" \\
    --set "federation.federates.west=build/airports airport" >../../as-built
"""


class Install(SystemTest):
    def use(self, prefix):
        home = self.folder / "home"
        home.mkdir()
        self.folder.chmod(0o755)
        home.chmod(0o777)
        user = dict(user=NOBODY, group=NOBODY, extra_groups=[]) if os.geteuid() == 0 else {}
        self.command("sh", "-e", "-c", SESSION, cwd=home, **user, env={
            "PREFIX": str(prefix), "HOME": str(home), "PATH": f"{prefix}/bin:/usr/bin:/bin",
            "PKG_CONFIG_PATH": ":".join(map(str, prefix.glob("**/pkgconfig"))),
            "TMPDIR": str(home)})
        installed, built = ((home / name).read_text() for name in ("as-installed", "as-built"))
        self.assertIn("east: by day 1", installed)
        self.assertCountEqual(built.splitlines(), installed.splitlines())
        # Erlang's formula gives 2.94 minutes for six tills, and 0.81 for seven.
        tills = (home / "tills-by-cmake").read_text()
        self.assertEqual(tills, (home / "tills-by-pkg-config").read_text())
        waits = [float(line.split()[2]) for line in tills.splitlines()]
        self.assertEqual(len(waits), 2)
        self.assertAlmostEqual(waits[0], 2.94, delta=0.3)
        self.assertAlmostEqual(waits[1], 0.81, delta=0.08)
        oracle = self.simulate(ROOT / "config/examples/circuit.yaml", SEQUENTIAL)
        self.assert_same_result(Run(home / "circuit"), oracle)
        self.assert_same_result(Run(home / "by-cmake"), Run(home / "by-pkg-config"))
        self.assertIn("starts lap 100\n", Run(home / "by-cmake").output)
        self.assertIn("sync.protocol", (prefix / "share/man/man1/linewarp.1").read_text())

    @needs_tool("cpack", "dpkg-deb", "dpkg-shlibdeps", "file", "cc", "pkg-config")
    def test_from_the_package(self):
        self.command("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", self.folder)
        [package] = self.folder.glob("linewarp_*.deb")
        depends = self.command("dpkg-deb", "--field", package, "Depends").stdout
        names = [choices.split()[0] for choices in depends.split(",")]
        self.assertTrue(any(name.startswith("librte-net-memif") for name in names), depends)
        self.command("dpkg-query", "--show", *names)
        self.command("dpkg-deb", "--extract", package, "root")
        self.use(self.folder / "root/usr")

    @only_if_set("LINEWARP_TEST_CLONE")
    def test_from_a_clone(self):
        self.command("git", "clone", f"file://{ROOT}", "clone")
        self.command("cmake", "-S", "clone", "-B", "clone/build")
        self.finish(self.spawn("cmake", "--build", "clone/build", "-j", os.cpu_count()),
                    timeout=400)
        self.command("cmake", "--install", "clone/build", "--prefix", self.folder / "prefix")
        self.command("rm", "-rf", "clone")
        self.use(self.folder / "prefix")

    def test_no_code_asks_for_more_of_the_processor_than_dpdk_does(self):
        def machine_flags(text):
            return {word.strip('",') for word in text.split() if word.startswith("-m")}

        allowed = machine_flags(self.command("pkg-config", "--cflags", "libdpdk").stdout)
        product = [line for line in (BUILD / "compile_commands.json").read_text().splitlines()
                   if '"command"' in line and "/bench/" not in line]
        self.assertGreater(len(product), 50)
        self.assertEqual(machine_flags("\n".join(product)) - allowed, set())

    def test_completion(self):
        def complete(*words):
            script = f"""source {ROOT}/tools/packaging/completion.bash
                COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
                _linewarp "$1" "${{COMP_WORDS[-1]}}" "${{COMP_WORDS[-2]}}"
                echo "${{COMPREPLY[@]}}" """
            return self.command("bash", "-c", script, "bash", LINEWARP, *words).stdout.split()

        self.assertEqual(complete("che"), ["check"])
        self.assertEqual(complete("run", "--ou"), ["--out"])
        self.assertEqual(complete("run", "--set", "sync.prot"), ["sync.protocol="])
        self.assertEqual(complete("models", "pho"), ["phold"])
