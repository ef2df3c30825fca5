"""The examples of the optimizers, run as a user would."""

import importlib.util
import json
import math
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import approx_fprime

BOWL = """
[parameters]
a = { min = -5, max = 5 }

[specs.near]
measure = "abs(a - 3)"
max = 0.001
"""


@pytest.fixture
def folder(root, tmp_path):
    return shutil.copytree(root / "examples/own_optimizer", tmp_path / "own_optimizer")


@pytest.fixture
def network(root):
    spec = importlib.util.spec_from_file_location("train_network", root / "examples/train_network.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_an_optimizer_passed_as_an_object_sizes_a_circuit(folder):
    text = subprocess.run(
        [sys.executable, "use_compass.py"], cwd=folder, capture_output=True, text=True, check=True
    ).stdout
    assert "minimum at 1.0000, -2.0000" in text
    r, c = map(float, re.search(r"met: True, with r = (\S+) and c = (\S+)", text).groups())
    assert 1 / (2 * math.pi * r * c) == pytest.approx(10e3, rel=0.013)


def test_an_installed_package_adds_an_optimizer(folder, sizeamp, tmp_path):
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir", "--disable-pip-version-check"]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "--target", tmp_path / "site", folder], check=True
    )
    env = {"PYTHONPATH": str(tmp_path / "site")}
    listing = sizeamp("optimizers", "compass", env=env).stdout
    assert "the package sizeamp-compass 1.0" in listing
    assert re.search(r"shrink=0.5 +what a failure leaves of it", listing)

    (tmp_path / "bowl.toml").write_text(BOWL)
    run = ["run", "bowl.toml", "--optimizer", "compass", "--no-report", "--json"]
    done = sizeamp(*run, "--option", "shrink=0.3", env=env)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["parameters"]["a"] == pytest.approx(3, abs=0.001)
    refused = sizeamp(*run, "--option", "shrink=1", env=env)
    assert refused.returncode == 2
    assert "option shrink takes a number from 0 to 0.99" in refused.stderr


def test_the_networks_gradient_is_that_of_its_loss(network):
    rng = np.random.default_rng(1)
    data, weights = network.make_data(rng, 50), rng.normal(size=network.WEIGHTS)
    assert network.gradient(weights, *data) == pytest.approx(
        approx_fprime(weights, network.loss, 1e-7, *data), abs=1e-5
    )


def test_both_methods_learn_the_ring(network, capsys):
    network.SEEDS = range(1)
    network.main()
    rows = re.findall(r"^(dioa|gradient descent) +rate (\S+) +\S+ +(\S+)%", capsys.readouterr().out, re.M)
    accuracy = {(method, rate): float(percent) for method, rate, percent in rows}
    assert len(accuracy) == 7
    assert accuracy["dioa", "adapted"] > 85
    assert accuracy["gradient descent", "1.0"] > 85
