"""Write the files that a command was asked for, whole or not at all, and never over its input."""

import os
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

from windplan.errors import InputError
from windplan.output import remove_abandoned, staging_in

Writer = Callable[[Path], object]


def check_suffix(path: Path | None, flag: str, suffixes: Collection[str]) -> None:
    if path and path.suffix not in suffixes:
        raise InputError(f"{flag} {path}: the name does not tell the format. End it in {' or '.join(suffixes)}.")


def check_outputs(outputs: Iterable[Path | None], inputs: Collection[Path | None]) -> None:
    """Refuse, before any work is done, outputs that cannot be written or that would destroy something."""
    taken = set()
    for path in filter(None, outputs):
        target = Path(os.path.realpath(path))
        if target in taken:
            raise InputError(f"{path} is named for two outputs. Give each its own file.")
        taken.add(target)
        try:
            _check_output(path, target, inputs)
        except OSError as error:
            raise _unwritable(path, error) from None


def _check_output(path: Path, target: Path, inputs: Collection[Path | None]) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device. Give the name of a file to write.")
    if path.exists() and any(file.exists() and file.samefile(path) for file in filter(None, inputs)):
        raise InputError(f"{path} is an input and would be overwritten. Give the output another name.")
    folder = next(parent for parent in target.parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{path}: {folder} is not a folder that can be written to. Choose another place.")


def text_writer(text: str) -> Writer:
    return lambda path: path.write_bytes(text.encode("utf-8", "replace"))


def write_files(writers: Mapping[Path, Writer]) -> None:
    """Have each writer make its file beside its place, and move them in only when all are complete."""
    with ExitStack() as stack:
        staged = {}
        try:
            for path, write in writers.items():
                folder = path.resolve().parent
                remove_abandoned(folder)
                staged[path] = stack.enter_context(staging_in(folder)) / path.name
                write(staged[path])
            for path, draft in staged.items():
                draft.replace(path.resolve())
        except OSError as error:
            raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot write it ({error.strerror or error}). Make room, or choose another place.")
