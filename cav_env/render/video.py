"""Writing frames to a video, one at a time."""

import contextlib
import itertools
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from PIL import GifImagePlugin, Image, ImageColor

from cav_env.render import colours
from cav_env.render.road_map import FULL_SCALE
from cav_env.utils.errors import InputError, require_extra

_MP4_RATE, _GIF_RATE = 25, 20  # frames a second; a GIF counts time in hundredths


class VideoFormat(NamedTuple):
    rate: float
    scale: float  # pixels to a metre
    write: Callable[[BinaryIO, Iterator[Image.Image]], None]  # to an open file


def video_format(file: Path) -> VideoFormat:
    if file.suffix.lower() == ".gif":
        return VideoFormat(_GIF_RATE, 0.55 * FULL_SCALE, _write_gif)
    if file.suffix.lower() != ".mp4":
        raise InputError(f"{file}: a video's name must end in .mp4 or .gif")
    require_extra("imageio_ffmpeg", "video", "an .mp4 video")
    _ffmpeg()
    return VideoFormat(_MP4_RATE, FULL_SCALE, _write_mp4)


def _ffmpeg() -> str:
    import imageio_ffmpeg

    try:
        return imageio_ffmpeg.get_ffmpeg_exe()
    except RuntimeError:
        raise InputError("an .mp4 video needs ffmpeg, and none was found; install it, or write a .gif") from None


def _write_mp4(stream: BinaryIO, frames: Iterator[Image.Image]) -> None:
    """imageio's writer ignores ffmpeg's exit status, so a full disk would leave half a video."""
    first = next(frames)
    source = f"-f rawvideo -pix_fmt rgb24 -s {first.width}x{first.height} -r {_MP4_RATE} -i -"
    encoding = "-c:v libx264 -preset veryfast -crf 20 -pix_fmt yuv420p -movflags +faststart -f mp4"
    command = [_ffmpeg(), "-y", "-v", "error", *source.split(), *encoding.split(), f"file:{stream.name}"]
    with tempfile.TemporaryFile() as log:
        with contextlib.suppress(BrokenPipeError), subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log) as job:
            assert job.stdin is not None
            for frame in itertools.chain([first], frames):
                job.stdin.write(frame.tobytes())
        if job.wait():
            log.seek(0)
            cause = log.read().decode(errors="replace").strip().partition("\n")[0]
            raise OSError(0, f"ffmpeg failed: {cause or f'exit status {job.returncode}'}")


def _write_gif(stream: BinaryIO, frames: Iterator[Image.Image]) -> None:
    """Pillow's `save` would hold every frame. Each frame here has only the pixels that changed."""
    palette, shown = _palette(), None
    clear = len(palette.getpalette() or ()) // 3
    for frame in frames:
        indexed = frame.quantize(palette=palette, dither=Image.Dither.NONE)
        pixels = np.asarray(indexed)
        if shown is None:
            indexed.putpalette([*(palette.getpalette() or ()), 0, 0, 0])
            stream.writelines(GifImagePlugin.getheader(indexed, info={"loop": 0})[0])
        else:
            indexed = Image.fromarray(np.where(pixels == shown, np.uint8(clear), pixels))
        stream.writelines(GifImagePlugin.getdata(indexed, duration=1000 / _GIF_RATE, transparency=clear, disposal=1))
        shown = pixels
    stream.write(b";")


def _palette() -> Image.Image:
    """Every colour of a frame, and the blends at the edges of letters, rings and vehicles."""
    surfaces = (colours.GROUND, colours.ROAD, colours.JUNCTION, colours.MARKING, colours.KERB)
    marks = (colours.INK, colours.FAINT, colours.BREACH, colours.COLLISION)
    entries = [ImageColor.getrgb(colour) for colour in (*surfaces, *marks, *colours.LIGHTS, *colours.SPEEDS)]
    blends = [(mark, colours.GROUND) for mark in marks] + [(speed, colours.INK) for speed in colours.SPEEDS[5::5]]
    blends += [(colours.KERB, colours.GROUND), (colours.ROAD, colours.MARKING)]
    for one, other in blends:
        entries += np.linspace(ImageColor.getrgb(one), ImageColor.getrgb(other), 4, dtype=int)[1:-1].tolist()
    palette = Image.new("P", (1, 1))
    palette.putpalette([channel for entry in entries for channel in entry])
    return palette
