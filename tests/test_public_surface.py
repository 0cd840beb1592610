"""What programs may rely on. public_surface.json only ever grows."""

import contextlib
import dataclasses
import inspect
import io
import json
import re
from pathlib import Path

import pytest
from flax import traverse_util

import fecg_jax
from fecg_jax import analyze, evaluate, main
from fecg_jax.detectors import registry
from fecg_jax.experiments import flags
from launch import __main__ as launch

PROMISED = json.loads(Path(__file__).with_name("public_surface.json").read_text())


def python_names(module):
    for name in module.__all__:
        value, dotted = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(value):
            yield from python_names(value)
        elif dataclasses.is_dataclass(value):
            fields = [field.name for field in dataclasses.fields(value)]
            others = [each for each in vars(value) if each not in fields and not each.startswith("_")]
            yield dotted, [*(f"{place}:{field}" for place, field in enumerate(fields)), *others]
        elif inspect.isfunction(value):
            yield (
                dotted,
                [parameter(*each) for each in enumerate(inspect.signature(value).parameters.values())],
            )
        elif inspect.isfunction(value.__init__):
            parameters = enumerate(inspect.signature(value).parameters.values())
            yield (
                dotted,
                [*(parameter(*each) for each in parameters), *(n for n in vars(value) if n[0] != "_")],
            )
        else:
            yield dotted, []


def parameter(place, each):
    default = "" if each.default is each.empty else f"={each.default}"
    return f"{each.name}{default}" if each.kind is each.KEYWORD_ONLY else f"{place}:{each.name}{default}"


def command_flags(module):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        module.main(["--help"])
    return re.findall(r"^  (--\w+)", text.getvalue().rpartition("options:")[2], re.M)


def surface():
    found = dict(python_names(fecg_jax)) | {"detectors": list(registry.DETECTORS)}
    found |= {module.__name__: command_flags(module) for module in (main, evaluate, analyze, launch)}
    for name in flags.shipped_names():
        keys = traverse_util.flatten_dict(flags.load_config(name).to_dict(), sep=".")
        found[f"configs/{name}.py"] = list(keys)
    return found


@pytest.fixture(scope="module")
def offered():
    return surface()


@pytest.mark.parametrize("name", PROMISED)
def test_what_was_promised_is_still_there(name, offered):
    assert set(PROMISED[name].split()) <= set(offered[name])


def test_no_name_is_public_by_accident(offered):
    assert {name for name in offered if name.startswith("fecg_jax")} <= set(PROMISED)
