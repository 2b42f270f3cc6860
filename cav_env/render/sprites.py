"""Small smooth-edged pictures to paste on a frame. Pillow's shapes are jagged, so these are drawn large and reduced."""

import functools
import math
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from cav_env.render import colours
from cav_env.render.road_map import Layout
from cav_env.world.geometry import Point

_FINE = 4
_OVAL_RIM, _HEAD = 0.1, 0.33  # shares of a vehicle's width


def paste_vehicle(image: Image.Image, front: Point, rear: Point, layout: Layout, colour: str, human: bool) -> Point:
    """Returns its middle. It keeps a least length, however much the road has shrunk."""
    angle = math.atan2(front[1] - rear[1], front[0] - rear[0])
    length = max(math.dist(front, rear), layout.shortest_vehicle)
    middle = (front[0] - 0.5 * length * math.cos(angle), front[1] - 0.5 * length * math.sin(angle))
    (x, fine_x), (y, fine_y) = (divmod(round(value * _FINE), _FINE) for value in middle)
    width = round(layout.vehicle_width * _FINE)
    outline = max(width // 12, round(layout.least_outline * _FINE))
    shape = (round(length * _FINE), width, outline, round(math.degrees(angle) / 3) * 3)
    _paste(image, _vehicle(*shape, fine_x, fine_y, colour, human), (x, y))
    return middle


def paste_ring(image: Image.Image, middle: Point, radius: float, colour: str, crossed: bool = False) -> None:
    _paste(image, _ring(round(radius), colour, crossed), middle)


def paste_arrow(image: Image.Image, middle: Point, pointing: Point, colour: str) -> None:
    sprite, centre = _canvas(8 * _FINE)
    outline = [(centre + x * _FINE, centre + y * _FINE) for x, y in ((7, 0), (-6, 4), (-3, 0), (-6, -4))]
    ImageDraw.Draw(sprite).polygon(outline, colour)
    _paste(image, sprite.rotate(-math.degrees(math.atan2(pointing[1], pointing[0]))).reduce(_FINE), middle)


@functools.cache
def font(size: int, bold: bool = False) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """matplotlib's, where it has brought one: Pillow's own lacks most letters beyond English."""
    import matplotlib  # slow, and a run without a video has no need of it

    file = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf")
    return ImageFont.truetype(file, size) if file.exists() else ImageFont.load_default(size)


def _paste(image: Image.Image, sprite: Image.Image, middle: Point) -> None:
    image.paste(sprite, (round(middle[0]) - sprite.width // 2, round(middle[1]) - sprite.height // 2), sprite)


def _canvas(radius: float) -> tuple[Image.Image, int]:
    """A clear square with room for this radius in fine pixels, and the coordinate of its middle."""
    middle = (math.ceil(radius / _FINE) + 1) * _FINE
    return Image.new("RGBA", (2 * middle, 2 * middle)), middle


@functools.lru_cache(maxsize=20_000)
def _vehicle(
    length: int, width: int, outline: int, degrees: int, shift_x: int, shift_y: int, colour: str, human: bool
) -> Image.Image:
    sprite, middle = _canvas(math.hypot(length, width) / 2)
    box = (middle - length // 2, middle - width // 2, middle + length // 2, middle + width // 2)
    pen = ImageDraw.Draw(sprite)
    if human:  # an oval with a head, so that it differs at any speed and without colour
        rim, head = round(_OVAL_RIM * width), round(_HEAD * width)
        pen.ellipse((box[0] - rim, box[1] - rim, box[2] + rim, box[3] + rim), colour, colours.INK, outline)
        pen.ellipse((middle - head, middle - head, middle + head, middle + head), colours.MARKING, colours.INK, 2)
    else:
        pen.rounded_rectangle(box, width // 4, colour, colours.INK, outline)
    return sprite.rotate(-degrees, translate=(shift_x, shift_y)).reduce(_FINE)


@functools.cache
def _ring(radius: int, colour: str, crossed: bool) -> Image.Image:
    size = radius * _FINE
    sprite, middle = _canvas(size)
    pen = ImageDraw.Draw(sprite)
    pen.ellipse((middle - size, middle - size, middle + size, middle + size), None, colour, 2 * _FINE)
    if crossed:  # so that it differs from a breach in more than colour
        arm = 0.65 * size
        for slope in (1, -1):
            pen.line((middle - arm, middle - slope * arm, middle + arm, middle + slope * arm), colour, 2 * _FINE)
    return sprite.reduce(_FINE)
