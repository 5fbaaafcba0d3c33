"""Write a set of files whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from calibrate.errors import InputError

Content = bytes | Iterator[bytes]


def write_all(
    folder: Path, files: Mapping[str, Content], *, inputs: Collection[Path] = (), replace: bool
) -> list[Path]:
    """Write `files` into `folder`, or on any failure, Ctrl-C included, leave it as it was.

    None of `inputs` is ever written over, and no file at all unless `replace` is set.
    """
    targets = [folder / name for name in files]
    created = list[Path]()
    try:
        for target in filter(os.path.lexists, targets):
            if target.exists() and any(source.exists() and target.samefile(source) for source in inputs):
                raise InputError("is an input of this run, so nothing was written. Choose another folder.", file=target)
            if not replace or target.is_dir():
                raise InputError(
                    "already exists, so nothing was written. Move it, or choose another folder.", file=target
                )
        for parent in sorted({parent for target in targets for parent in target.parents if not parent.exists()}):
            parent.mkdir(exist_ok=True)
            created.append(parent)
        _swap_in(folder, targets, list(files.values()))
    except BaseException as error:
        for parent in reversed(created):
            with suppress(OSError):
                parent.rmdir()
        if not isinstance(error, OSError):
            raise
        cause = f"cannot be written ({error.strerror}), so nothing was changed. Free some space, close any open file, "
        raise InputError(f"{cause}or choose another folder.", file=folder) from error
    return targets


def _swap_in(folder: Path, targets: list[Path], contents: list[Content]) -> None:
    """Write everything aside first; then move it in, keeping the old files until all the new ones are there."""
    staging = Path(tempfile.mkdtemp(prefix=".calibrate-", dir=folder))
    moves = [(staging / f"new-{i}", staging / f"old-{i}", target) for i, target in enumerate(targets)]
    begun = []
    try:
        for (new, _, _), content in zip(moves, contents, strict=True):
            with new.open("wb") as stream:
                stream.writelines([content] if isinstance(content, bytes) else content)
                stream.flush()
                os.fsync(stream.fileno())
        for new, old, target in moves:
            begun.append((new, old, target))
            if os.path.lexists(target):
                target.replace(old)
            new.replace(target)
    except BaseException:
        for new, old, target in begun:
            if os.path.lexists(old):
                old.replace(target)
            elif not new.exists():
                target.unlink()
        shutil.rmtree(staging, ignore_errors=True)  # only once the old files are safely back
        raise
    shutil.rmtree(staging, ignore_errors=True)
