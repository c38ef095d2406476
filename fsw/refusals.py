"""Turns what the file store or the medium will not do into a command's refusal."""

from collections.abc import Iterator
from contextlib import contextmanager

from flatsat_core.file_paths import BadPath, FileError, NoRoom, NoSuchPath
from flatsat_core.link.pus import FailureCode
from flatsat_core.storage.medium import MediumError
from fsw.declarations import Rejected

_CODES: dict[type[Exception], FailureCode] = {
    BadPath: FailureCode.BAD_ARGUMENT,
    NoSuchPath: FailureCode.NOT_FOUND,
    NoRoom: FailureCode.FULL,
    MediumError: FailureCode.MEDIUM_FAILED,
}


@contextmanager
def refusing() -> Iterator[None]:
    """Every command runs inside it, so that each cause has one code in all services and apps."""
    try:
        yield
    except (FileError, MediumError) as error:
        raise Rejected(str(error), _CODES.get(type(error), FailureCode.WRONG_STATE)) from None
