"""The installed program, library and package, away from the checkout."""
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from harness import BUILD, ROOT, write


def output(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    output("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


def test_an_outside_project_uses_the_library_on_its_own_communicators(prefix):
    shutil.copytree(ROOT / "docs/examples/library", "source")
    output("cmake", "-S", "source", "-B", "built", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
    output("cmake", "--build", "built")
    assert sorted(output("mpirun", "-n", "3", "built/competition").splitlines()) == [
        "k = 0.5: permanent, and v ends at 0.6667", "k = 1.5: not-permanent, and v ends at 0.0000"]


def test_the_package_runs_on_its_own():
    output("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", Path.cwd())
    [package] = Path().glob("ecotone_*.deb")
    depends = output("dpkg-deb", "--field", package, "Depends")
    assert all(name in depends for name in ["libpetsc-real", "libslepc-real", "libgdal", "openmpi-bin"])
    output("dpkg-deb", "--extract", package, "root")
    assert str(BUILD) not in output("ldd", "root/usr/bin/ecotone")
    assert "Both species" in output("root/usr/bin/ecotone", "analyze", "root/usr/share/ecotone/configs/turing.yaml")


@pytest.mark.parametrize("typed, offered", [("thr", "threshold"), ("run --res", "--restart"), ("init cu", "custom")])
def test_the_shell_completes(prefix, typed, offered):
    script = (f"source {prefix}/share/bash-completion/completions/ecotone; COMP_WORDS=({prefix}/bin/ecotone {typed}); "
              f"COMP_CWORD={len(typed.split())}; _ecotone; echo ${{COMPREPLY[@]}}")
    assert output("bash", "-c", script).strip() == offered


@pytest.mark.parametrize("setting, message", [("PETSC_USE_COMPLEX", "complex-valued"),
                                              ("PETSC_HAVE_MPICH_NUMVERSION 40000000", "another MPI")])
def test_an_unusable_petsc_is_refused_when_configuring(setting, message):
    real = output("pkg-config", "--variable=includedir", "PETSc").strip()
    petsc = Path("petsc").resolve()
    write(f'#include "{real}/petscconf.h"\n#define {setting}\n', "petsc/arch/include/petscconf.h")
    write(f"prefix={petsc}\nName: PETSc\nDescription: test\nVersion: 3.18.5\nCflags: -I{petsc}/arch/include -I{real}\n",
          "petsc/arch/lib/pkgconfig/PETSc.pc")
    done = subprocess.run(["cmake", "-S", ROOT, "-B", "built", "-G", "Ninja"], capture_output=True, text=True,
                          env=os.environ | {"PETSC_DIR": str(petsc), "PETSC_ARCH": "arch"})
    assert done.returncode != 0 and message in " ".join(done.stderr.split())
