"""Builds the Python package, for pip and for `scripts/build python`.

It needs nothing from a package index, so pip can install from a checkout on a machine that reaches none.
"""

import base64
import hashlib
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "build"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
NAME = f"{PROJECT['name']}-{PROJECT['version']}"


def build_module() -> Path:
    module = BUILD / "src" / f"_native{sysconfig.get_config_var('EXT_SUFFIX')}"
    sources = [ROOT / "src/python/module.cpp", ROOT / "src/interpol/interpol.h"]
    if not module.exists() or any(source.stat().st_mtime > module.stat().st_mtime for source in sources):
        command = [
            os.environ.get("CXX", "c++"),
            "-std=c++17",
            "-O2",
            "-shared",
            "-fPIC",
            "-fvisibility=hidden",
            "-Wall",
            "-Wextra",
        ]
        command += [
            f"-I{ROOT / 'src'}",
            "-isystem",
            sysconfig.get_path("include"),
            str(sources[0]),
            "-o",
            str(module),
        ]
        subprocess.run([*command, f"-L{BUILD / 'src'}", "-linterpol", "-Wl,-rpath,$ORIGIN"], check=True)
    return module


def package_files() -> list[Path]:
    # Nobody expects pip to ask for a password.
    environment = {**os.environ, "INTERPOL_SUDO": "no"}
    subprocess.run([ROOT / "scripts/setup", "module"], check=True, env=environment)
    subprocess.run([ROOT / "scripts/build"], check=True, env=environment)
    sources = sorted(path for path in (ROOT / "src/python/interpol").iterdir() if path.is_file())
    return [*sources, BUILD / "interpol", BUILD / "src/libinterpol.so.1", build_module()]


def describe(tag: str) -> dict[str, str]:
    metadata = [
        "Metadata-Version: 2.1",
        f"Name: {PROJECT['name']}",
        f"Version: {PROJECT['version']}",
        f"Summary: {PROJECT['description']}",
        f"License: {PROJECT['license']['text']}",
        f"Requires-Python: {PROJECT['requires-python']}",
        *(f"Requires-Dist: {each}" for each in PROJECT["dependencies"]),
    ]
    wheel = ["Wheel-Version: 1.0", "Generator: interpol", "Root-Is-Purelib: false", f"Tag: {tag}"]
    scripts = ["[console_scripts]", *(f"{name} = {target}" for name, target in PROJECT["scripts"].items())]
    return {
        name: "\n".join(lines) + "\n"
        for name, lines in [("METADATA", metadata), ("WHEEL", wheel), ("entry_points.txt", scripts)]
    }


def build_wheel(
    wheel_directory: str, config_settings: object = None, metadata_directory: object = None
) -> str:
    python = f"cp{sys.version_info.major}{sys.version_info.minor}"
    tag = f"{python}-{python}-{sysconfig.get_platform().replace('-', '_')}"
    contents = {f"interpol/{path.name}": (path.read_bytes(), path.stat().st_mode) for path in package_files()}
    texts = {**describe(tag), "LICENSE": (ROOT / "LICENSE").read_text()}
    contents |= {f"{NAME}.dist-info/{name}": (text.encode(), 0o100644) for name, text in texts.items()}
    record = ""
    with zipfile.ZipFile(Path(wheel_directory, f"{NAME}-{tag}.whl"), "w") as wheel:
        for name, (content, mode) in contents.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = mode << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
            digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
            record += f"{name},sha256={digest},{len(content)}\n"
        wheel.writestr(f"{NAME}.dist-info/RECORD", f"{record}{NAME}.dist-info/RECORD,,\n")
    return f"{NAME}-{tag}.whl"


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    archive = Path(sdist_directory, f"{NAME}.tar.gz").absolute()
    about = f"--add-virtual-file={NAME}/PKG-INFO:{describe('')['METADATA']}"
    subprocess.run(
        ["git", "-C", ROOT, "archive", f"--prefix={NAME}/", about, f"--output={archive}", "HEAD"], check=True
    )
    return archive.name


if __name__ == "__main__":
    files, package = package_files(), BUILD / "python/interpol"
    shutil.rmtree(package, ignore_errors=True)
    package.mkdir(parents=True)
    for file in files:
        shutil.copy(file, package)
