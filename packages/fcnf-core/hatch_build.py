"""Compiles the Cython modules, on all cores. `FCNF_BOUNDS_CHECKS=1` builds them with bounds checks, for tests."""

import hashlib
import json
import os
import re
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import Cython
from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from setuptools import Distribution, Extension

# Cython's support code for memoryviews is most of what a small module compiles, so all modules share one copy.
SHARED_MODULE = "fcnf_core._cyutility"
COMPILER_FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0"]


class KernelBuild(BuildHookInterface):
    """Works in a scratch folder. An editable install keeps its modules in the source tree, and builds what changed."""

    def initialize(self, version, build_data):
        self._scratch = TemporaryDirectory()
        source, scratch = Path(self.root, "src"), Path(self._scratch.name)
        destination = source if version == "editable" else scratch / "lib"
        # The largest first, so that no core is left with one long job at the end.
        files = sorted(source.rglob("*.pyx"), key=lambda path: -path.stat().st_size)
        modules = [".".join(path.relative_to(source).with_suffix("").parts) for path in files] + [SHARED_MODULE]
        digests, record = {module: digest(module, source) for module in modules}, Path(self.root, "build/kernels.json")
        if version == "editable" and record.exists():
            built = json.loads(record.read_text())
            modules = [name for name in modules if built.get(name) != digests[name] or not is_built(name, source)]
            record.write_text(json.dumps({name: built[name] for name in built if name not in modules}))
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            extensions = list(pool.map(lambda module: translate(module, source, scratch), modules))
        libraries = compile_all(extensions, destination, scratch) if extensions else []
        if version == "editable":
            record.parent.mkdir(exist_ok=True)
            record.write_text(json.dumps(digests))
        else:
            build_data["force_include"] |= {str(path): path.relative_to(destination).as_posix() for path in libraries}
        build_data["infer_tag"], build_data["pure_python"] = True, False

    def finalize(self, version, build_data, artifact_path):
        self._scratch.cleanup()


def digest(module, source):
    """Changes with anything that the compiled module depends on."""
    settings = [os.environ.get(name) for name in ("FCNF_BOUNDS_CHECKS", "CC", "CFLAGS", "LDFLAGS")]
    texts = [repr((settings, Cython.__version__, sys.version)), Path(__file__).read_text()]
    stem = source.joinpath(*module.split("."))
    files = [stem.with_suffix(".pyx"), stem.with_suffix(".pxd")]
    for file in files:
        texts.append(file.read_text(encoding="utf-8") if file.exists() else "")
        for name in re.findall(r"^from (fcnf_core\S*) cimport", texts[-1], re.MULTILINE):
            if (header := source.joinpath(*name.split(".")).with_suffix(".pxd")) not in files:
                files.append(header)
    return hashlib.sha256("".join(texts).encode()).hexdigest()


def is_built(module, source):
    return source.joinpath(*module.split(".")).with_suffix(sysconfig.get_config_var("EXT_SUFFIX")).exists()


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
