"""From the command line to a config, and from a config to its default workdir."""

import argparse
import ast
import hashlib
import re
import runpy
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ml_collections import ConfigDict

from fecg_jax import resources
from fecg_jax.errors import FecgError

_PREFIX = "--config."
_NAMES = ("data.records", "data.leads", "train.folds")  # Text, even where it looks like numbers.
_LONGEST_SUFFIX = 80


def parser(program: str, usage: str | None) -> argparse.ArgumentParser:
    """For a command that takes `--config.KEY` flags, which `parse_known_args` leaves to `parse_overrides`."""
    as_written = argparse.RawTextHelpFormatter
    return argparse.ArgumentParser(program, description=usage, formatter_class=as_written, allow_abbrev=False)


def config_file(spec: str) -> tuple[Path, str]:
    """The file and variant of "path.py:variant". NAME, or an absent configs/NAME.py, is a shipped one."""
    name, variant = re.fullmatch(r"(.*?)(?::([^:/\\]*))?", spec).groups("")  # type: ignore[union-attr]
    folder, path = resources.shipped("configs"), Path(name)
    if path.is_file():
        return path, variant
    shipped = folder / f"{path.stem}.py"
    if path.parent in (Path(), Path("configs")) and shipped.is_file():
        return shipped, variant
    names = sorted(file.stem for file in folder.glob("*.py") if file.stem != "common")
    raise FecgError(f"there is no config {name!r}; the shipped ones are {', '.join(names)}")


def load_config(spec: str, overrides: Mapping[str, Any] | None = None) -> ConfigDict:
    """The locked config of "path.py:variant", with overrides by dotted key."""
    path, variant = config_file(spec)
    get_config = runpy.run_path(str(path)).get("get_config")
    if get_config is None:
        raise FecgError(f"{path} is not a config: it has no get_config")
    config = (get_config(variant) if variant else get_config()).lock()
    override(config, overrides or {})
    return config


def parse_overrides(arguments: Sequence[str]) -> dict[str, str]:
    """Reads `--config.a.b=value` and `--config.a.b value`."""
    overrides, words = {}, iter(arguments)
    for word in words:
        if not word.startswith(_PREFIX):
            raise FecgError(f"unknown argument {word!r}: see --help")
        key, equals, value = word.removeprefix(_PREFIX).partition("=")
        text = value if equals else next(words, None)
        if text is None:
            raise FecgError(f"{word} needs a value")
        overrides[key] = text
    return overrides


def override(config: ConfigDict, overrides: Mapping[str, Any]) -> None:
    """Sets existing keys. Text is read as a value of the type that the key already has."""
    for dotted, value in overrides.items():
        *sections, key = dotted.split(".")
        section: Any = config
        for name in sections:
            section = section.get(name) if isinstance(section, ConfigDict) else None
        if not isinstance(section, ConfigDict) or key not in section:
            known = ", ".join((section if isinstance(section, ConfigDict) else config).keys())
            raise FecgError(f"the config has no key {dotted}; the keys there are {known}")
        try:
            section[key] = _typed(value, section[key], names=dotted in _NAMES)
        except (TypeError, ValueError):
            raise FecgError(f"{dotted} takes a value like {section[key]!r}, not {value!r}") from None


def _typed(value: Any, like: Any, names: bool) -> Any:
    if isinstance(like, ConfigDict):
        raise TypeError
    if isinstance(like, str):
        return value
    if isinstance(value, str) and isinstance(like, tuple):
        literal = _literal(value)
        value = (
            literal if isinstance(literal, tuple | list) else [_literal(each) for each in value.split(",")]
        )
    elif isinstance(value, str):
        value = _literal(value.capitalize() if isinstance(like, bool) else value)
    if value is None or isinstance(value, str):
        raise TypeError
    if names:
        return tuple(map(str, value))
    return tuple(value) if isinstance(value, list) else value


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def run_name(spec: str, overrides: Mapping[str, Any]) -> str:
    """Such as "unet-paper-seed=1". Runs that differ get different names, and the hardware changes none."""
    path, variant = config_file(spec)
    kept = {
        key: value for key, value in overrides.items() if not key.startswith("compute.") or "dtype" in key
    }
    return slug(
        [path.stem, *filter(None, variant.split(",")), *(f"{k}={v}" for k, v in sorted(kept.items()))]
    )


def slug(parts: Sequence[str]) -> str:
    """The parts as one safe file name, which ends in a hash if anything had to be left out."""
    text = "-".join(parts)
    safe = re.sub(r"[^\w.=+-]+", "_", text)[:_LONGEST_SUFFIX]
    return text if safe == text else f"{safe}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"
