"""Builds message packages for rclpy with rosidl's own generators: python message_packages.py DEFINITIONS OUT

DEFINITIONS holds PACKAGE/msg/TYPE.msg, and OUT then goes on PYTHONPATH. All the packages make one library, which takes
a fraction of the time that CMake does.
"""

import json
import os
import subprocess
import sys
import sysconfig
from functools import cache
from pathlib import Path

import numpy as np
import rosidl_generator_c
import rosidl_generator_py.generate_py_impl
import rosidl_generator_type_description
import rosidl_parser.parser
import rosidl_typesupport_c
import rosidl_typesupport_fastrtps_c
import rosidl_typesupport_introspection_c
from rosidl_adapter.msg import convert_msg_to_idl

PREFIX = next(
    path
    for path in map(Path, [sys.prefix, *os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)])
    if (path / "share" / "std_msgs").is_dir()
)
USED = "builtin_interfaces", "std_msgs", "geometry_msgs", "unique_identifier_msgs"
SUPPORTS = ["rosidl_typesupport_fastrtps_c", "rosidl_typesupport_introspection_c"]
GENERATORS = {
    "rosidl_generator_c": rosidl_generator_c.generate_c,
    "rosidl_typesupport_fastrtps_c": rosidl_typesupport_fastrtps_c.generate_typesupport_fastrtps_c,
    "rosidl_typesupport_introspection_c": rosidl_typesupport_introspection_c.generate_c,
    "rosidl_typesupport_c": lambda file: rosidl_typesupport_c.generate_c(file, SUPPORTS),
    "rosidl_generator_py": lambda file: rosidl_generator_py.generate_py(file, ["rosidl_typesupport_c"]),
}


def generate(source, out):
    name, files = source.name, sorted(Path("msg", path.name) for path in source.glob("msg/*.msg"))
    for file in files:
        convert_msg_to_idl(source, name, file, out / "idl" / name / "msg")
    idls, described = [file.with_suffix(".idl") for file in files], out / "idl" / name

    def arguments(generator, folder):
        given = {
            "package_name": name,
            "output_dir": str(folder),
            "template_dir": str(PREFIX / "share" / generator / "resource"),
            "target_dependencies": [],
            "idl_tuples": [f"{described}:{idl}" for idl in idls],
            "type_description_tuples": [f"{idl}:{described / idl.with_suffix('.json')}" for idl in idls],
            "include_paths": [f"{used}:{PREFIX / 'share' / used}" for used in USED],
        }
        (path := out / "arguments.json").write_text(json.dumps(given))
        return str(path)

    rosidl_generator_type_description.generate_type_hash(arguments("", described))
    for generator, run in GENERATORS.items():
        run(arguments(generator, (out if generator.endswith("_py") else out / generator) / name))
        for template in (PREFIX / "share" / generator / "resource").glob("*visibility_control.h.in"):
            text = template.read_text().replace("@PROJECT_NAME_UPPER@", name.upper()).replace("@PROJECT_NAME@", name)
            (out / generator / name / "msg" / template.stem).write_text(text)


def build(definitions, out):
    rosidl_parser.parser.get_ast_from_idl_string = cache(rosidl_parser.parser.get_ast_from_idl_string)
    packages = sorted(path.parent for path in definitions.glob("*/msg"))
    for package in packages:
        generate(package, out)
    folders = [*(out / name for name in GENERATORS), *(PREFIX / "include").iterdir(), PREFIX / "include"]
    flags = ["-w", "-fPIC", *(f"-I{path}" for path in (*folders, sysconfig.get_path("include"), np.get_include()))]
    link = ["-shared", "-Wl,--no-as-needed", f"-L{out}", f"-L{PREFIX / 'lib'}", f"-Wl,-rpath,{out}"]

    def gcc(*words):
        subprocess.run(["g++" if "-x" not in words else "gcc", *map(str, words)], check=True)

    def joined(name, sources):
        (out / name).write_text("".join(f'#include "{path}"\n' for path in sorted(sources)))
        return out / name

    own = [path for path in out.glob("*/**/msg/**/*.c") if "__description" not in path.name]
    gcc("-x", "c", "-c", *flags, joined("all.c", own), "-o", out / "c.o")
    parts = ("generator_c", "generator_py", "typesupport_c", "typesupport_fastrtps_c", "typesupport_introspection_c")
    libraries = [f"-l{used}__rosidl_{part}" for used in USED for part in parts]
    libraries += ["-lrosidl_runtime_c", "-lrosidl_typesupport_c", "-lfastcdr", *(f"-l{name}" for name in SUPPORTS)]
    descriptions = ["-x", "c", *out.glob("**/*__description.c"), "-x", "none"]
    sources = joined("all.cpp", out.glob("*/**/*.cpp")), out / "c.o", *descriptions
    gcc("-std=c++17", *flags, *link, *sources, *libraries, "-lstdc++", "-o", out / "libmessages.so")
    for name in (package.name for package in packages):
        loaded = [f"{name}__{support}" for support in SUPPORTS]  # ROS looks for a library of each of these names
        for library in loaded:
            gcc(*link, "-lmessages", f"-Wl,-soname,lib{library}.so", "-o", out / f"lib{library}.so")
        entry, module = next((out / name).glob("*.ep.*.c")), out / name / f"{name}_s__rosidl_typesupport_c.so"
        gcc("-x", "c", *flags, *link, entry, *(f"-l{library}" for library in ("messages", *loaded)), "-o", module)
        (out / name / "__init__.py").touch()


if __name__ == "__main__":
    build(*(Path(word).resolve() for word in sys.argv[1:]))
