"""Loads the Python objects that mission and scenario files name."""

import hashlib
import importlib
import inspect
import sys
import threading
import traceback
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from flatsat_core.errors import InputError, suggest

# Or else a second thread could be given a module that is half made.
_IMPORTING = threading.RLock()


def load_object(reference: str, folder: Path) -> object:
    """The object that "file.py:name" (relative to `folder`) or "package.module:name" names."""
    source, _, name = reference.replace("\\", "/").rpartition(":")
    if not source or not name.isidentifier():
        raise InputError('must look like "file.py:name" or "package.module:name"')
    is_file = source.lower().endswith(".py")
    if is_file and not (folder / source).is_file():
        raise InputError(f"{folder / source}: no such file")
    try:
        with _IMPORTING:
            module = _import_file(folder / source) if is_file else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        own = [str((folder / source).resolve())]
        raise InputError(f"cannot load {source}: {describe(error, own)}") from error
    if not hasattr(module, name):
        public = [known for known in vars(module) if not known.startswith("_")]
        raise InputError(f"{source} has no {name}; {suggest(name, public)}")
    return getattr(module, name)


def files_of(objects: Iterable[Any]) -> set[str]:
    """The source files that define these classes and functions."""
    files = set()
    for defined in objects:
        with suppress(TypeError, OSError):
            files.add(inspect.getfile(inspect.unwrap(defined)))
    return files


def last_place(error: BaseException, files: Collection[str]) -> str:
    """The last line of `files` that an exception passed, as "name.py:12"; "" if it passed none."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in files]
    return f"{Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else ""


def describe(error: BaseException, files: Collection[str]) -> str:
    """An exception on one line, with its place in the user's `files`."""
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        return f"{Path(error.filename).name}:{error.lineno}: {error.msg}"
    parts = (last_place(error, files), type(error).__name__, str(error))
    return ": ".join(part for part in parts if part)


def _import_file(path: Path) -> ModuleType:
    """Files of the same name in different folders stay apart, and an edited file is read anew."""
    path = path.resolve()
    source = path.read_bytes()
    name = f"{path.stem}_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        # So that it can import its neighbours. Last, so that they hide no installed package.
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
