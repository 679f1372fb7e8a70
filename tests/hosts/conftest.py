"""Tests from outside: programs in four languages against an installed library, and the command.

scripts/test builds and installs first, and names the results in DIVFREE_BUILD, DIVFREE_PREFIX and DIVFREE_LIBRARY.
"""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
HERE = Path(__file__).parent
WARNINGS = ["-Wall", "-Wextra", "-Werror", "-pedantic"]
VALGRIND = ["valgrind", "-q", "--error-exitcode=9", "--leak-check=full", "--errors-for-leak-kinds=definite,indirect"]


def run(*command, expect=0, env=None, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=900, env=os.environ | (env or {}), **options
    )
    assert done.returncode == expect, done.stdout[-4000:] + done.stderr[-4000:]
    return done.stdout if expect == 0 else done.stderr


@pytest.fixture(scope="session")
def build():
    return Path(os.environ["DIVFREE_BUILD"])


@pytest.fixture(scope="session")
def prefix():
    """It was installed elsewhere, and then moved here."""
    return Path(os.environ["DIVFREE_PREFIX"])


@pytest.fixture(scope="session")
def libraries(prefix):
    return next(prefix.rglob("libdivfree.a")).parent


@pytest.fixture(scope="session")
def flags(libraries):
    def ask(*arguments):
        return run("pkg-config", *arguments, "divfree", env={"PKG_CONFIG_PATH": str(libraries / "pkgconfig")}).split()

    return ask


@pytest.fixture
def compiled(flags, libraries, tmp_path):
    def compile_host(compiler, *arguments):
        linking = [*flags("--cflags", "--libs"), "-lm", f"-Wl,-rpath,{libraries}"]
        run(compiler, *WARNINGS, "-g", *arguments, *linking, "-o", "host", cwd=tmp_path)
        return tmp_path / "host"

    return compile_host


@pytest.fixture
def command(prefix, tmp_path):
    return lambda *arguments, expect=0: run(prefix / "bin/divfree", *arguments, expect=expect, cwd=tmp_path)
