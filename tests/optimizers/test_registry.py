"""Optimizers by name, and their options."""

import dataclasses
import json
import subprocess
import sys
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optimizers
from optimizers import OptionError
from optimizers.methods.de import DE3
from optimizers.options import options_of
from optimizers.registry import BUILT_IN, find_built_in, name_of, resolve


@dataclass(frozen=True)
class Mine:
    size: int
    label: str | None = "a"
    mode: Literal["fast", "slow"] = "fast"
    exact: bool = False
    weights: list[float] = field(default_factory=list)

    def search(self, task):
        yield task.rng.random((self.size, task.dimension))


@pytest.mark.parametrize("name", BUILT_IN)
def test_name_and_options_survive_json_and_text(name):
    method = resolve(name)
    options = json.loads(json.dumps(dataclasses.asdict(method)))
    assert name_of(method) == name
    assert resolve(name, options) == resolve(name, {key: str(value) for key, value in options.items()}) == method


def test_the_released_names_keep_their_order():
    released = ["guided", "cma", "de", "de1", "de2", "de3", "dvenn", "dvenn-paper", "ioa", "dioa"]
    released += ["bilevel-pso", "neurodynamic", "pso", "cso"]
    assert [name for name in BUILT_IN if name in released] == released


def test_a_module_offers_its_methods_without_being_imported(tmp_path):
    (tmp_path / "last.py").write_text('import absent\nNAMES: dict[str, str] = {\n    "a": "A",\n    "b": "B",\n}\n')
    (tmp_path / "walk.py").write_text('import absent\nNAMES = {"walk": "Walk"}\nPLACE = 5  # early\n')
    (tmp_path / "part.py").write_text("import absent\nOTHER_NAMES = {1: 2}\n")
    assert list(find_built_in(tmp_path).items()) == [
        ("guided", "guided:Guided"),
        ("walk", "methods.walk:Walk"),
        ("a", "methods.last:A"),
        ("b", "methods.last:B"),
    ]


def test_a_name_is_offered_once(tmp_path):
    (tmp_path / "mine.py").write_text('import absent\nNAMES = {"guided": "Mine"}\n')
    with pytest.raises(ImportError, match="already stands for guided:Guided"):
        find_built_in(tmp_path)


def test_text_is_converted_as_people_type_it():
    assert resolve(" DE3", {"F": " 0.7 ", "Population": "1e2"}) == DE3(population=100, f=0.7)
    assert resolve("Bilevel_PSO", {"speed-limit": "1", "population": "None"}).speed_limit == 1
    given = {"size": "3", "label": "none", "mode": "SLOW", "exact": "Yes", "weights": [1]}
    assert resolve(Mine, given) == Mine(3, None, "slow", True, [1])


def test_numpy_numbers_become_plain_ones():
    method = resolve("de3", {"population": np.int64(8), "f": np.float32(0.5), "cr": 1})
    assert [type(value) for value in dataclasses.astuple(method)] == [int, float, float, float]


def test_an_object_is_used_as_it_is_or_copied_with_the_options():
    mine = Mine(3)
    assert resolve(mine) is mine
    assert resolve(mine, {"label": "b"}) == Mine(3, "b")


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("dven", {}, 'no optimizer "dven"; did you mean "dvenn"?'),
        ("", {}, "the optimizers are guided, cma, de,"),
        ("de3", {"pop": 9}, 'optimizer de3: no option "pop"; did you mean "population"?'),
        ("de3", {"np": 9}, "its options are population, f, cr, perturbation"),
        ("de3", {"f": 1, "F": 2}, "option f is given twice"),
        ("de3", {"population": "3"}, "option population takes a whole number from 4 to 100000, not '3'"),
        ("de3", {"population": 4.5}, "a whole number"),
        ("de3", {"population": 10**400}, "a whole number"),
        ("de3", {"population": None}, "a whole number"),
        ("de3", {"f": "0,5"}, "option f takes a number from 0 to 2, not '0,5'"),
        ("de3", {"f": "nan"}, "a number"),
        ("de3", {"f": True}, "a number"),
        ("dvenn", {"vision": "maybe"}, "takes true or false"),
        ("ioa", {"follow": "some"}, "takes any or best or great or all"),
        ("ioa", {"population": 8, "leaders": 8}, "optimizer ioa: 8 leaders leave no followers"),
        ("dioa", {"leaders": 6}, "6 leaders leave no followers among 6 agents"),
        ("bilevel-pso", {"population": 4}, "4 particles cannot fill 8 swarms"),
        (Mine, {}, "optimizer Mine: option size has no default"),
        (print, {}, "is not an optimizer"),
    ],
)
def test_a_fault_is_named(method, options, message):
    with pytest.raises(OptionError) as raised:
        resolve(method, options)
    assert message in str(raised.value)


def test_options_are_checked_when_a_class_is_used_directly():
    with pytest.raises(OptionError, match="option cr takes a number from 0 to 1"):
        DE3(cr=9)


@given(st.sampled_from(["de3", "ioa", "dvenn"]), st.data())
def test_any_text_is_a_value_or_an_option_error(name, data):
    key = data.draw(st.sampled_from([option.name for option in options_of(type(resolve(name)))]))
    text = data.draw(st.text(max_size=8) | st.floats().map(str) | st.integers(-5, 50).map(str))
    try:
        value = getattr(resolve(name, {key: text}), key)
    except OptionError as error:
        assert key in str(error)
    else:
        assert isinstance(value, str | bool | None) or value == float(text)


@pytest.mark.parametrize("name", [name for name in BUILT_IN if name != "guided"])
def test_options_at_the_ends_of_their_ranges_run(name):
    for option in options_of(type(resolve(name))):
        for value in (option.low, option.high):
            if abs(value) <= 100 and not (option.name == "population" and name in ("dioa", "bilevel-pso")):
                best = optimizers.minimize(
                    lambda x: x.sum(axis=1),
                    [(0, 1)] * 2,
                    name,
                    budget=400,
                    seed=1,
                    vectorized=True,
                    options={option.name: value},
                )
                assert best.nfev == 400 and 0 <= best.fun <= 2, (option.name, value)


def test_nothing_is_imported_before_it_is_needed():
    script = "import sys, optimizers; print(*sys.modules); optimizers.create('cma', 2); print(*sys.modules)"
    lines = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    before, after = (set(line.split()) for line in lines.splitlines())
    assert not before & {f"optimizers.{place.split(':')[0]}" for place in BUILT_IN.values()}
    assert after - before >= {"optimizers.methods.cma_es"}
    assert not after & {"scipy", "numba", "cma", "matplotlib", "importlib.metadata"}
