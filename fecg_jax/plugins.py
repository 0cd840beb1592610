"""A user's own code, named as `module:name`."""

import importlib
import os
import re
import sys
from typing import Any

from fecg_jax.errors import FecgError

_NAME = re.compile(r"[^\W\d][\w.]*:[^\W\d]\w*")


def is_named_by(text: object) -> bool:
    return isinstance(text, str) and bool(_NAME.fullmatch(text))


def load(text: str, role: str) -> Any:
    """What `text` names, from the path or else the current folder. `role` begins a message."""
    module, _, name = text.partition(":")
    if not is_named_by(text) or module.endswith(".py"):
        raise FecgError(f"{role} must be module:name, as in mine:Net for the file mine.py, not {text!r}")
    if not {"", os.getcwd()} & set(sys.path):  # `python -m` looks there, but an installed script does not.
        sys.path.append(os.getcwd())
    importlib.invalidate_caches()
    try:
        found = importlib.import_module(module)
    except Exception as error:
        raise FecgError(
            f"{role} is {text}, but {module} cannot be imported from the current folder or the path: "
            f"{summary(error)}"
        ) from error
    if not hasattr(found, name):
        raise FecgError(f"{role} is {text}, but {getattr(found, '__file__', None) or module} has no {name}")
    return getattr(found, name)


def summary(error: Exception) -> str:
    """What went wrong in a user's code, in one line."""
    return f"{type(error).__name__}: {str(error).strip().partition(os.linesep)[0]}"
