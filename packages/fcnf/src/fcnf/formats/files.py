"""Bytes in and out: gzip, size limits, and writes that never leave half a file."""

import errno
import os
import stat
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TypeAlias, cast

from fcnf.errors import InputError
from fcnf.formats.deadline import check_deadline

PathLike: TypeAlias = str | os.PathLike[str]

MOST_NODES = 50_000_000
MOST_ARCS = 200_000_000
MOST_BYTES_IN_MEMORY = 2**31
"""For the formats that are read whole."""

_BLOCK_BYTES = 2**18
_GZIP_MARK = b"\x1f\x8b"
# Networks shrink to between a half and a twentieth of their size. Archives built to exhaust a reader shrink far more.
_MOST_EXPANSION = 100
_ALWAYS_UNPACKED = 2**25


def require_modest_expansion(path: Path, packed: int, unpacked: int) -> None:
    if unpacked > max(_ALWAYS_UNPACKED, _MOST_EXPANSION * packed):
        raise InputError(
            f"{path}: the archive unpacks to over {_MOST_EXPANSION} times its size, which is the limit; "
            "if it is what it should be, unpack it first"
        )


def read_blocks(path: Path) -> Iterator[bytes]:
    """The file's content, a block at a time, and unpacked if it is gzipped."""
    try:
        with path.open("rb") as file:
            is_packed = file.peek(2).startswith(_GZIP_MARK)
            blocks = _unpacked_blocks(path, file) if is_packed else iter(lambda: file.read(_BLOCK_BYTES), b"")
            for count, block in enumerate(blocks):
                if count:
                    check_deadline()
                yield block
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or f"the archive is damaged ({error})"
        raise InputError(f"{path}: cannot be read: {cause}") from None


def _unpacked_blocks(path: Path, file: IO[bytes]) -> Iterator[bytes]:
    import gzip

    with gzip.GzipFile(fileobj=file) as archive:
        while block := archive.read(_BLOCK_BYTES):
            require_modest_expansion(path, file.tell(), archive.tell())
            yield block


def read_bytes(path: Path, reader: Callable[[Path], Iterator[bytes]] = read_blocks) -> bytes:
    blocks, size = [], 0
    for block in reader(path):
        blocks.append(block)
        if (size := size + len(block)) > MOST_BYTES_IN_MEMORY:
            raise InputError(f"{path}: larger than {MOST_BYTES_IN_MEMORY // 2**30} GB, the limit for this format")
    return b"".join(blocks)


def require_writable(path: PathLike) -> None:
    """Raises `InputError` now if writing the file later would fail. An existing file is not touched."""
    with _draft_of(Path(path)):
        pass


@contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is complete. A name that ends in `.gz` is gzipped."""
    path = Path(path)
    with _draft_of(path) as (draft, target):
        with draft.open("wb") as file:
            if path.suffix.lower() == ".gz":
                import gzip

                with gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0) as archive:
                    yield cast(IO[bytes], archive)
            else:
                yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)


@contextmanager
def _draft_of(path: Path) -> Iterator[tuple[Path, Path]]:
    """An empty file beside the one that `path` leads to, and that one."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{target.name[:40]}.{os.urandom(4).hex()}.part"
    try:
        if not target.parent.is_dir():
            raise InputError(f"{path}: cannot be written: there is no folder {path.parent}")
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot be written: it is a folder or a device, not a file")
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        draft.touch(exist_ok=False)
        try:
            yield draft, target
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
