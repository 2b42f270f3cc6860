"""What SUMO's files have in common: XML, numbers and times. Any mistake becomes one line with the file and the line."""

import contextlib
import math
from collections.abc import Callable, Collection, Mapping
from xml.parsers import expat

from cav_env.scenarios.readers.file_kinds import XML_KINDS, json_kind, xml_kind
from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.utils.errors import InputError

Attributes = Mapping[str, str]

_DEEPEST = 50  # SUMO's own elements nest about five deep
_LATEST = 1e12  # s; beyond it, times lose their milliseconds
_UNITS = (1, 60, 3600, 86_400)  # s, of d:h:m:s from the right


def read_elements(
    source: SourceFile,
    kind: str,
    roots: Collection[str] | None,
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] = lambda tag: None,
    *,
    text: Callable[[str], None] | None = None,
    any_root: bool = False,
) -> None:
    """Call `start` and `end` for each element. They may raise InputError, which then names the file and the line.

    With `any_root`, a root that is not known as another kind of file will do too. `roots` None stands for that and the
    roots of route and additional files. `text` is called with the text between the tags.
    """
    parser, depth = expat.ParserCreate(), 0
    if roots is None:
        roots, any_root = ("routes", "additional"), True

    def on_start(tag: str, attributes: Attributes) -> None:
        nonlocal depth
        if depth == 0 and tag not in roots and (tag in XML_KINDS or not any_root):
            raise _WrongKindError(xml_kind(tag))
        if (depth := depth + 1) > _DEEPEST:
            raise InputError(f"elements are nested more than {_DEEPEST} deep")
        start(tag, attributes)

    def on_end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        end(tag)

    def on_entity(name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        if value is None:  # the parser would skip it, and its vehicles would go missing
            raise InputError(f"entity {name!r} stands for another file, which is not read; paste that file in")

    parser.StartElementHandler, parser.EndElementHandler, parser.EntityDeclHandler = on_start, on_end, on_entity
    parser.CharacterDataHandler = text
    try:
        parser.Parse(source.data, True)
    except _WrongKindError as error:
        raise InputError(f"{source.name}: expected {kind}, but this is {error}") from None
    except InputError as error:
        raise InputError(f"{source.name}, line {parser.CurrentLineNumber}: {error}") from None
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        if "amplification" in cause:
            raise InputError(f"{source.name}: its entities expand to far more text than the file holds") from None
        if found := json_kind(source.data.decode(errors="replace")):
            raise InputError(f"{source.name}: expected {kind}, but this is {found}") from None
        cause = cause if source.data.strip() else "the file is empty"
        raise InputError(f"{source.name}, line {error.lineno}: not valid XML: {cause}") from None
    except (LookupError, ValueError) as error:
        if depth:
            raise
        raise InputError(f"{source.name}: its encoding cannot be read ({error}); save it as UTF-8") from None


class _WrongKindError(Exception):
    pass


def required(tag: str, attributes: Attributes, key: str) -> str:
    if key not in attributes:
        raise InputError(f"{described(tag, attributes)} has no {key}")
    return attributes[key]


def described(tag: str, attributes: Attributes) -> str:
    return f"{tag} {attributes['id']!r:.80}" if "id" in attributes else f"<{tag}>"


def amount(name: str, text: str) -> float:
    """A finite number that is not negative."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"{name} must be a number of at least 0, not {text!r:.40}")
    return value


def seconds(name: str, text: str, latest: float = _LATEST) -> float:
    """From seconds, h:m:s or d:h:m:s."""
    parts, time = text.split(":"), math.inf
    if len(parts) in (1, 3, 4):
        with contextlib.suppress(InputError):
            time = sum(amount(name, part) * unit for part, unit in zip(reversed(parts), _UNITS, strict=False))
    if not time < latest:
        raise InputError(f"{name} must be a time from 0 to {_LATEST:g}, in seconds or as h:m:s, not {text!r:.40}")
    return time
