"""Pictures as the bytes of a film: GIF, MP4, or a page with a slider."""

from __future__ import annotations

import base64
import io
import json
import tempfile
from collections.abc import Callable, Iterator
from importlib.resources import files
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..ecs import Array, EssaimError
from ..support.outputs import SIGNATURE


def as_gif(frames: Iterator[Array], fps: float) -> bytes:
    from PIL import Image

    arrays, file = list(frames), io.BytesIO()
    # With one palette the ground is the same in every frame, and so is stored once.
    some = np.concatenate(arrays[:: 1 + len(arrays) // 4])
    palette = Image.fromarray(some).quantize(255, Image.Quantize.MAXCOVERAGE)
    pictures = map(Image.fromarray, arrays)
    first, *rest = (p.quantize(palette=palette, dither=Image.Dither.NONE) for p in pictures)
    # Browsers show a frame of under 20 ms for 100 ms.
    timing = {"duration": max(round(1000 / fps), 20), "loop": 0}
    first.save(file, "gif", save_all=True, append_images=rest, comment=SIGNATURE, **timing)
    return file.getvalue()


def as_page(frames: Iterator[Array], fps: float) -> bytes:
    from PIL import Image

    encoded = []
    for frame in frames:
        Image.fromarray(frame).save(file := io.BytesIO(), "jpeg", quality=85, subsampling=0)
        encoded.append(base64.b64encode(file.getvalue()).decode())
    film = json.dumps({"milliseconds": round(1000 / fps), "frames": encoded})
    page = files(__package__).joinpath("animation.html").read_text("utf-8")
    return page.replace("FILM", film).encode()


def require_ffmpeg() -> Any:
    try:
        import imageio_ffmpeg
    except ImportError:
        raise EssaimError('an .mp4 needs ffmpeg: pip install "essaim[video]"') from None
    return imageio_ffmpeg


def as_mp4(frames: Iterator[Array], fps: float) -> bytes:
    """Encode as H.264 in yuv420p, which all players take. Odd sides are padded, as it requires."""
    ffmpeg, first = require_ffmpeg(), next(frames)
    options = ["-crf", "18", "-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white"]
    options += ["-movflags", "+faststart", "-metadata", f"comment={SIGNATURE}"]
    settings = {"fps": fps, "quality": None, "macro_block_size": 1, "output_params": options}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "film.mp4")
        writer = ffmpeg.write_frames(str(path), first.shape[1::-1], **settings)
        try:
            for frame in chain([None, first], frames):  # None starts the generator.
                writer.send(frame)
        finally:
            writer.close()
        return path.read_bytes()


ENCODERS: dict[str, Callable[[Iterator[Array], float], bytes]] = {
    "gif": as_gif,
    "mp4": as_mp4,
    "html": as_page,
}
