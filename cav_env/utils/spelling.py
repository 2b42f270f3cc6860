"""Names as they are typed: "expert:margin=0.2" gives options, and "package.module:function" names a user's code."""

import importlib
import json
import operator
import os
import sys
from collections.abc import Callable, Mapping
from typing import Any

from cav_env.utils.errors import InputError


def split_options(text: str) -> tuple[str, dict[str, Any]] | None:
    """Return the name and its options, if the text gives any."""
    name, colon, listed = text.rpartition(":")
    if not colon or "=" not in listed or os.path.exists(text) or any(slash in listed for slash in "/\\"):
        return None
    options = {}
    for item in listed.split(","):
        key, _, value = (part.strip() for part in item.partition("="))
        if key in options:
            raise InputError(f"{text}: {key} is given twice")
        try:
            options[key] = json.loads(value.lower().replace(".", "0.", value.startswith(".")))
        except ValueError:
            raise InputError(f"{text}: write each option as name=value, with a number, true or false") from None
    return name, options


def with_options(name: str, options: Mapping[str, Any]) -> str:
    def spelt(value: Any) -> str:
        return getattr(value, "__name__", type(value).__name__) if callable(value) else str(value).lower()

    return f"{name}:{','.join(f'{key}={spelt(value)}' for key, value in options.items())}"


def names_code(text: str) -> bool:
    module, colon, name = text.rpartition(":")
    if not colon or os.path.exists(text) or name.endswith(".npz"):
        return False
    return bool(module) and all(part.isidentifier() for part in name.split("."))


class Imported:
    """This stands for what a module calls by a name. The current folder is searched too, as `python -m` would.

    It is pickled as its name, so each worker imports it anew, and what it holds need not be picklable. `adapt` turns
    what was found into the function that is called.
    """

    def __init__(self, text: str, adapt: Callable[[Any], Callable] | None = None, folder: str | None = None) -> None:
        folder, (module_name, _, name) = folder or os.getcwd(), text.rpartition(":")
        self._arguments = text, adapt, folder
        if folder not in sys.path:
            sys.path.append(folder)
        try:
            found = operator.attrgetter(name)(_imported(module_name))
            if isinstance(found, type):
                raise InputError(f"{name} is a class; name a function, or an instance of it")
            self.function = found if adapt is None else adapt(found)
            if not callable(self.function):
                raise InputError(f"{name} cannot be called")
        except AttributeError:
            raise InputError(f"{text}: {module_name} has no {name}") from None
        except InputError as error:
            raise InputError(f"{text}: {error}") from None

    def __call__(self, argument: Any) -> Any:
        return self.function(argument)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.function, name)

    def __reduce__(self) -> tuple:
        return Imported, self._arguments


def _imported(name: str) -> Any:
    if (name.endswith(".py") and os.path.isfile(name)) or not all(part.isidentifier() for part in name.split(".")):
        raise InputError("name the module as import would, with dots between folders and without .py")
    importlib.invalidate_caches()
    try:
        return importlib.import_module(name)
    except Exception as error:
        raise InputError(f"importing {name} failed: {type(error).__name__}: {error}") from error
