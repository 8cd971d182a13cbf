"""The checkpoint file: an uncompressed zip of a JSON manifest and numpy arrays. No pickle."""

import hashlib
import json
import math
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from ...ecs import Array, EssaimError
from ...support.memory import check_memory
from ...support.outputs import always, never, output

FORMAT, VERSION = "essaim checkpoint", 3
MANIFEST = "manifest.json"
LARGEST_MANIFEST = 2**26
_PLAIN_KINDS = "biufcSU"


def write_archive(
    path: Path, manifest: Mapping[str, Any], arrays: Mapping[str, Array], is_ours: bool = True
) -> None:
    """Write a checkpoint. A file already there is replaced if it `is_ours`, and else renamed."""
    for name, array in arrays.items():
        if array.dtype.kind not in _PLAIN_KINDS:
            raise EssaimError(f'cannot save "{name}": a checkpoint holds no {array.dtype} values')
    text = json.dumps({"format": FORMAT, "version": VERSION, **manifest}, default=_plain)
    with output(path, always if is_ours else never) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(MANIFEST), text)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=array.nbytes > 2**30) as member:
                npy.write_array(member, array, (1, 0), allow_pickle=False)
        archive.comment = _seal(archive)


def _seal(archive: zipfile.ZipFile) -> bytes:
    """A digest of the members' checksums. Kernels trust their arrays, so an edit must not load."""
    members = "".join(f"{each.filename} {each.CRC:08x}\n" for each in archive.infolist())
    return hashlib.sha256(members.encode()).hexdigest().encode()


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise EssaimError(f"cannot save {value!r}: a checkpoint holds only numbers, text and lists")


def read_archive(path: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    """The manifest and the arrays. They take no more memory than the file's own size."""
    if not path.is_file():
        raise EssaimError(f"there is no checkpoint at {path}")
    with blaming(path):
        if not zipfile.is_zipfile(path):
            raise EssaimError("it is cut short, or is not an essaim checkpoint")
        with zipfile.ZipFile(path) as archive:
            manifest = _read_manifest(archive)
            if archive.comment != _seal(archive):
                raise EssaimError("it was changed after essaim wrote it")
            members = [each for each in archive.infolist() if each.filename != MANIFEST]
            size = sum(each.file_size for each in members)
            if size > path.stat().st_size:
                raise EssaimError("it claims more data than it holds")
            check_memory("its arrays", size)
            arrays = {m.filename.removesuffix(".npy"): _read_array(archive, m) for m in members}
    return manifest, arrays


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Report any error that is raised inside as a failure to load this file."""
    try:
        yield
    except EssaimError as error:
        raise EssaimError(f"cannot load {path}: {error}") from None
    except OSError as error:
        raise EssaimError(f"cannot load {path}: {error.strerror or error}") from error
    except Exception as error:
        raise EssaimError(f"cannot load {path}: it is damaged ({error!r:.200})") from error


def _read_manifest(archive: zipfile.ZipFile) -> dict[str, Any]:
    manifest = None
    if MANIFEST in archive.namelist():
        if archive.getinfo(MANIFEST).file_size > LARGEST_MANIFEST:
            raise EssaimError(f"its manifest is larger than {LARGEST_MANIFEST:,} bytes")
        with archive.open(MANIFEST) as member:
            manifest = json.loads(member.read(LARGEST_MANIFEST))
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise EssaimError("it is not an essaim checkpoint")
    if manifest["version"] > VERSION:
        raise EssaimError(
            f"it has format version {manifest['version']}, and this essaim reads up to "
            f"{VERSION}; pip install --upgrade essaim"
        )
    return manifest


def _read_array(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> Array:
    with archive.open(info) as member:
        npy.read_magic(member)
        shape, _, dtype = npy.read_array_header_1_0(member)
        size = math.prod(shape) * dtype.itemsize
        if dtype.kind not in _PLAIN_KINDS or member.tell() + size != info.file_size:
            raise EssaimError(f"{info.filename} does not hold the plain array that it claims to")
        member.seek(0)
        array: Array = npy.read_array(member, allow_pickle=False)
        return array
