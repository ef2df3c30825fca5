"""What the first release (commit 3fce6ae) offered still stands: additions pass, removals and changes fail.

`released/interface.json` is what this file prints when it is run as a script on that commit. Neither it nor the
problem file beside it is ever changed to make a test pass.
"""

import dataclasses
import inspect
import json
import re
from pathlib import Path

import click
import pytest

import optimizers
import optimizers.benchmarks
import sizing
from optimizers.registry import resolve
from sizing.cli import sizeamp

RELEASED = Path(__file__).with_name("released")
OPTIMIZERS = "guided cma de de1 de2 de3 dvenn dvenn-paper ioa dioa bilevel-pso neurodynamic pso cso"
ONLY_RETURNED = {"Result", "Sensitivity", "Waveforms", "Yield"}
"""Users cannot make these, as their constructors take the package's insides. Only their members are held."""
PROTOCOLS = {"__call__", "__contains__", "__getitem__", "__iter__", "__len__", "_repr_html_"}

DIVIDER = "divider\n.param r=1k\nv1 in 0 1\nr1 in out {r}\nr2 out 0 1k\n.end\n"


def signature_facts(name, function):
    """Each argument's kind, place and default, and which arguments a call must give."""
    facts, required = {}, []
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        words = [argument.kind.description]
        if argument.kind <= argument.POSITIONAL_OR_KEYWORD:
            words.append(f"place {place}")
        if argument.default is not argument.empty:
            words.append(f"default {re.sub(' at 0x[0-9a-f]+', '', repr(argument.default))}")
        elif argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            required.append(argument.name)
        facts[f"{name}({argument.name})"] = ", ".join(words)
    return facts | {name: f"needs ({', '.join(required)})"}


def class_facts(name, kind):
    """Its constructor, what it can be caught as, and its public methods and attributes."""
    facts = {name: "needs ()"}  # a constructor that it gains must ask for nothing
    if inspect.isfunction(kind.__init__) and kind.__name__ not in ONLY_RETURNED:
        facts |= signature_facts(name, kind)
    for base in kind.__mro__[1:]:
        if issubclass(base, BaseException):
            facts[f"{name} is a {base.__name__}"] = "base"
    for member in {*dir(kind), *inspect.get_annotations(kind)}:
        if (member.startswith("_") and member not in PROTOCOLS) or hasattr(BaseException, member):
            continue
        value = inspect.getattr_static(kind, member, None)
        if inspect.isfunction(value) or isinstance(value, staticmethod | classmethod):
            facts |= signature_facts(f"{name}.{member}", getattr(kind, member))
        else:
            facts[f"{name}.{member}"] = "attribute"
    return facts


def public_names():
    facts = {}
    for package in (sizing, optimizers, optimizers.benchmarks):
        for short in package.__all__:
            name, value = f"{package.__name__}.{short}", getattr(package, short)
            if inspect.isclass(value):
                facts |= class_facts(name, value)
            elif inspect.isfunction(value):
                facts |= signature_facts(name, value)
            else:
                facts[name] = "name"
    return facts


def command_facts(name, command):
    facts, required, place = {}, [], 0
    for parameter in command.params:
        about = parameter.to_info_dict()
        takes = "no value" if about.get("is_flag") else f"{about['nargs']} value{', repeated' * about['multiple']}"
        spellings = [*parameter.opts, *parameter.secondary_opts]
        if isinstance(parameter, click.Argument):
            place += 1
            spellings = [f"argument {place}"]
        if parameter.required:
            required.append(spellings[0])
        default = about["default"] if isinstance(about["default"], str | int | float) else None
        for spelling in spellings:
            facts[f"{name} {spelling}"] = f"{takes}, default {None if default is False else default}"
            facts |= {f"{name} {spelling} {choice}": "choice" for choice in about["type"].get("choices", ())}
    return facts | {name: f"needs ({', '.join(required)})"}


def commands():
    context = click.Context(sizeamp)
    facts = command_facts("sizeamp", sizeamp)
    for name in sizeamp.list_commands(context):
        facts |= command_facts(f"sizeamp {name}", sizeamp.get_command(context, name))
    return facts


def optimizer_options():
    facts = {}
    for name in OPTIMIZERS.split():
        optimizer = resolve(name)
        facts[name] = "optimizer"
        for option in dataclasses.fields(optimizer):
            facts[f"{name} {option.name}"] = f"default {getattr(optimizer, option.name)!r}"
    return facts


def json_keys(path, value):
    """Every key of nested tables, by its dotted path."""
    if not isinstance(value, dict):
        return {path: "key"}
    facts = {path: "table"}
    for key, inner in value.items():
        facts |= json_keys(f"{path}.{key}", inner)
    return facts


def results(folder):
    """The keys of a run's JSON files, and the attributes of the objects that users get back."""
    problem = sizing.Problem(
        DIVIDER,
        parameters={"r": sizing.Parameter("100", "10k")},
        corners={"hot": sizing.Corner(temp=85)},
        analyses={"op": sizing.Analysis("op")},
        specs={"level": sizing.Spec("v(out)", analysis="op", min=0.4)},
        monte_carlo=sizing.MonteCarlo(tolerances={"r": {"sigma": "1%"}}),
    )
    progress = []
    result = sizing.size(problem, out=folder / "run", workers=1, report=False, callback=progress.append)
    spread = sizing.estimate_yield(result, samples=4, workers=1, report=False)
    slopes = sizing.sensitivity(result, workers=1, report=False)
    objects = {
        "Problem": problem,
        "Parameter": problem.parameters["r"],
        "Corner": problem.corners["hot"],
        "Analysis": problem.analyses["op"],
        "Spec": problem.specs["level"],
        "MonteCarlo": problem.monte_carlo,
        "Progress": progress[0],
        "Result": result,
        "Result.specs[]": result.specs["level"],
        "Interrupted": sizing.Interrupted(result),
        "Waveforms": result.waveforms("op"),
        "Yield": spread,
        "Yield.specs[]": spread.specs["level"],
        "Sensitivity": slopes,
        "Sensitivity.specs[]": slopes.specs["level"],
        "Search": optimizers.create("de", 2),
        "Minimum": optimizers.minimize(sum, [(0, 1)] * 2, "de", budget=50, seed=1),
        "Function": optimizers.benchmarks.suite("yao", ["f1"])[0],
    }
    facts = {}
    for name, value in objects.items():
        facts |= {f"{name}.{member}": "member" for member in dir(value) if not member.startswith("_")}
    facts |= json_keys("result.json", json.loads((folder / "run/result.json").read_text()))
    facts |= json_keys("yield.json", spread.as_dict())
    facts |= json_keys("sensitivity.json", slopes.as_dict())
    return facts


def broken(released, today):
    """The released facts that no longer hold, each with what it was and what it is."""
    return {name: (was, today.get(name, "gone")) for name, was in released.items() if today.get(name) != was}


@pytest.fixture(scope="module")
def released():
    return json.loads((RELEASED / "interface.json").read_text())


@pytest.mark.parametrize("part", [public_names, commands, optimizer_options])
def test_the_released_interface_stands(released, part):
    assert broken(released[part.__name__], part()) == {}


def test_results_keep_their_keys_and_attributes(released, tmp_path):
    assert broken(released["results"], results(tmp_path)) == {}


def test_every_released_key_and_measure_is_still_read():
    """An unknown key or function, or a wrong number of arguments, would be refused."""
    result = sizing.check(RELEASED / "everything.toml", workers=1)
    assert result.specs["level"].met


@pytest.mark.parametrize(
    ("today", "holds"),
    [
        (lambda a, b=1, *, c=2: None, True),
        (lambda a, b=1, new=0, *, other=0, c=2: None, True),
        (lambda a, new=0, b=1, *, c=2: None, False),
        (lambda a, b=1, *, c=2, new: None, False),
        (lambda a, b=1, *, c=3: None, False),
        (lambda a, *, b=1, c=2: None, False),
        (lambda renamed, b=1, *, c=2: None, False),
        (lambda a, b=1: None, False),
    ],
)
def test_only_additions_to_a_signature_pass(today, holds):
    before = signature_facts("f", lambda a, b=1, *, c=2: None)
    assert (not broken(before, signature_facts("f", today))) == holds


if __name__ == "__main__":
    import tempfile

    with tempfile.TemporaryDirectory() as scratch:
        parts = {part.__name__: part() for part in (public_names, commands, optimizer_options)}
        print(json.dumps(parts | {"results": results(Path(scratch))}, indent=1, sort_keys=True))
