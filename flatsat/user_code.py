"""Loads the Python objects that mission and scenario files name."""

import hashlib
import importlib
import sys
import traceback
from pathlib import Path
from types import ModuleType

from flatsat_core.errors import InputError, suggest


def load_object(reference: str, folder: Path) -> object:
    """The object that "file.py:name" (relative to `folder`) or "package.module:name" names."""
    source, _, name = reference.replace("\\", "/").rpartition(":")
    if not source or not name.isidentifier():
        raise InputError('must look like "file.py:name" or "package.module:name"')
    is_file = source.lower().endswith(".py")
    if is_file and not (folder / source).is_file():
        raise InputError(f"{folder / source}: no such file")
    try:
        module = _import_file(folder / source) if is_file else importlib.import_module(source)
    except Exception as error:
        raise InputError(f"cannot load {source}: {describe(error)}") from error
    if not hasattr(module, name):
        public = [known for known in vars(module) if not known.startswith("_")]
        raise InputError(f"{source} has no {name}; {suggest(name, public)}")
    return getattr(module, name)


def describe(error: BaseException, filename: str | None = None) -> str:
    """An exception on one line, with the last place that it passed (in `filename`, if given)."""
    if isinstance(error, SyntaxError):
        return f"{error.filename}:{error.lineno}: {error.msg}"
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if Path(frame.filename).is_file()
        and frame.filename not in (__file__, importlib.__file__)
        and filename in (None, frame.filename)
    ]
    place = f"{Path(frames[-1].filename).name}:{frames[-1].lineno}: " if frames else ""
    return f"{place}{type(error).__name__}: {error}"


def _import_file(path: Path) -> ModuleType:
    """Files of the same name in different folders stay apart, and an edited file is read anew."""
    path = path.resolve()
    source = path.read_bytes()
    name = f"{path.stem}_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
