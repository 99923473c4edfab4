"""Compiles the Cython modules, on all cores. `FCNF_BOUNDS_CHECKS=1` builds them with bounds checks, for tests."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from setuptools import Distribution, Extension

# Cython's support code for memoryviews is most of what a small module compiles, so all modules share one copy.
SHARED_MODULE = "fcnf_core._cyutility"
COMPILER_FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0"]


class KernelBuild(BuildHookInterface):
    """Works in a scratch folder. Only an editable install puts anything in the source tree: the compiled modules."""

    def initialize(self, version, build_data):
        self._scratch = TemporaryDirectory()
        source, scratch = Path(self.root, "src"), Path(self._scratch.name)
        destination = source if version == "editable" else scratch / "lib"
        # The largest first, so that no core is left with one long job at the end.
        files = sorted(source.rglob("*.pyx"), key=lambda path: -path.stat().st_size)
        modules = [".".join(path.relative_to(source).with_suffix("").parts) for path in files] + [SHARED_MODULE]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            extensions = list(pool.map(lambda module: translate(module, source, scratch), modules))
        libraries = compile_all(extensions, destination, scratch)
        if version != "editable":
            build_data["force_include"] |= {str(path): path.relative_to(destination).as_posix() for path in libraries}
        build_data["infer_tag"], build_data["pure_python"] = True, False

    def finalize(self, version, build_data, artifact_path):
        self._scratch.cleanup()


def translate(module, source, scratch):
    stem = Path(*module.split("."))
    generated = scratch / stem.with_suffix(".c")
    generated.parent.mkdir(parents=True, exist_ok=True)
    if module == SHARED_MODULE:
        arguments = [f"--generate-shared={generated}"]
    else:
        checked = os.environ.get("FCNF_BOUNDS_CHECKS") == "1"
        directives = f"boundscheck={checked},initializedcheck={checked},wraparound=False,cdivision=True"
        arguments = ["-X", directives, f"--shared={SHARED_MODULE}", "-o", generated, stem.with_suffix(".pyx")]
    subprocess.run([sys.executable, "-m", "cython", "-3", *arguments], cwd=source, check=True)
    return Extension(module, [str(generated)], extra_compile_args=COMPILER_FLAGS)


def compile_all(extensions, destination, scratch):
    command = Distribution({"ext_modules": extensions}).get_command_obj("build_ext")
    command.build_lib, command.build_temp = str(destination), str(scratch / "objects")
    command.parallel, command.force = os.cpu_count(), True
    command.ensure_finalized()
    command.run()
    return map(Path, command.get_outputs())
