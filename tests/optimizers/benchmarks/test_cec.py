"""The large-scale suites, against values from other people's code and against the reports' formulas."""

import os
import shutil
from pathlib import Path

import numba
import numpy as np
import pytest

from optimizers.benchmarks import suite

# From the authors' C++ code, at 0 and at x_i = 4 sin i.
CEC2013 = {
    "f1": (2.098338963533435e11, 2.075768894896808e11),
    "f2": (4.762031161660614e4, 1.358400168144152e5),
    "f3": (21.72900253495255, 21.67620630853913),
    "f4": (1.079551476560660e14, 1.014921588976164e14),
    "f5": (4.841914833292464e7, 1.335261538021529e8),
    "f6": (1.077732465309478e6, 1.082492842910786e6),
    "f7": (9.938269813210726e14, 1.004242769550619e15),
    "f8": (5.722271501878064e18, 5.789667334097414e18),
    "f9": (6.001603202501936e9, 3.153613971079653e10),
    "f10": (9.811548164869994e7, 9.641758037774824e7),
    "f11": (1.044852016472120e17, 2.213064443710353e17),
    "f12": (1.711354236949721e12, 1.715003267511321e12),
    "f13": (8.273800489859667e16, 8.484059976715930e16),
    "f14": (4.407979681209625e18, 5.733623099154082e18),
    "f15": (2.393892336615502e15, 2.848041509329088e15),
}
# From opfunu 1.0.4, at x_i = 4 sin i. It departs from the report in f7, f12, f17 and f19, which are tested apart.
CEC2010 = {
    "f1": 203204374950.6232,
    "f2": 24878.648196484944,
    "f3": 21.049769736302768,
    "f4": 7521571263025451.0,
    "f5": 1439283634.3111727,
    "f6": 20900412.96013484,
    "f8": 6.7847841554632e16,
    "f9": 242533201790.67084,
    "f10": 26348.983645551598,
    "f11": 231.85569160442537,
    "f13": 710816321327.9609,
    "f14": 269964640659.38516,
    "f15": 25442.80702852116,
    "f16": 421.58092584731077,
    "f18": 1456577723674.912,
    "f20": 1661227979910.3325,
}


@pytest.fixture
def official():
    if not os.environ.get("SIZEAMP_TEST_DATA"):
        pytest.skip("SIZEAMP_TEST_DATA does not name the folder that holds cec2010 and cec2013")
    return Path(os.environ["SIZEAMP_TEST_DATA"])


def wave(function):
    return 4 * np.sin(np.arange(1, function.dimension + 1))


@pytest.mark.parametrize("name", CEC2013)
def test_cec2013_matches_the_authors_code(official, name):
    (function,) = suite("cec2013", [name], data=official / "cec2013")
    assert function.dimension == (905 if name in ("f13", "f14") else 1000)
    np.testing.assert_allclose(function([0 * wave(function), wave(function)]), CEC2013[name], rtol=1e-9)


def test_cec2010_matches_opfunu(official):
    values = {f.name: f(wave(f)) for f in suite("cec2010", CEC2010, data=official / "cec2010")}
    assert values == pytest.approx(CEC2010, rel=1e-9)


def squares(count):
    return count * (count + 1) * (2 * count + 1) / 6


@pytest.mark.parametrize("n", [100, 2000])
def test_cec2010_schwefel_one_step_from_the_optimum(n):
    expected = {
        "f7": 1e6 * squares(50) + n - 50,
        "f12": n / 100 * squares(50) + n / 2,
        "f17": n / 50 * squares(50),
        "f19": squares(n),
    }
    values = {f.name: f(f.optimum + 1) for f in suite("cec2010", expected, dimension=n)}
    assert values == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("name", "count"), [("cec2010", 20), ("cec2013", 14)])
def test_official_optima(official, name, count):
    known = [function for function in suite(name, data=official / name) if function.optimum is not None]
    assert len(known) == count  # the groups of CEC 2013's f14 conflict
    assert max(function(function.optimum) for function in known) < 1e-20


@pytest.mark.parametrize("distance", [1e-12, 1e-6, 1e-2, 1, 10])
def test_the_series_for_sin_log_and_exp_hold_at_every_distance_from_the_optimum(distance):
    (function,) = suite("cec2013", ["rastrigin"])
    x = function.optimum + distance * np.random.default_rng(0).uniform(-1, 1, 1000)
    z, ramp = x - function.optimum, np.linspace(0, 1, 1000)
    z = z[keep := z != 0]
    log, (first, second) = np.log(abs(z)), np.where(z > 0, [[10], [7.9]], [[5.5], [3.1]])
    z = np.sign(z) * np.exp(log + 0.049 * (np.sin(first * log) + np.sin(second * log)))
    z = np.where(z > 0, abs(z) ** (1 + 0.2 * ramp[keep] * np.sqrt(abs(z))), z) * 10 ** (ramp[keep] / 2)
    assert function(x) == pytest.approx(np.sum(z**2 + 20 * np.sin(np.pi * z) ** 2), rel=1e-12, abs=0)


def test_threads_change_no_digit_and_each_row_is_its_own_point(monkeypatch):
    (function,) = suite("cec2013", ["f9"])
    points = np.random.default_rng(0).uniform(-5, 5, (150, 1000))
    values = []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        values.append(function(points))
    np.testing.assert_array_equal(*values)
    np.testing.assert_allclose(values[0], [function(point) for point in points], rtol=1e-12)


@pytest.mark.parametrize("name", ["cec2010", "cec2013"])
def test_a_point_with_nan_has_no_value(name):
    for function in suite(name):
        point = np.zeros(function.dimension)
        point[7] = np.nan
        assert np.isnan(function(point)), function.name


@pytest.mark.parametrize(("encoding", "joint"), [("utf-8-sig", "\r\n"), ("utf-16", ", "), ("ascii", "\t")])
def test_data_files_in_other_encodings_and_layouts(tmp_path, encoding, joint):
    shift = np.linspace(-80, 80, 1000)
    (tmp_path / "F1-xopt.txt").write_bytes(joint.join(map(str, shift)).encode(encoding))
    np.testing.assert_array_equal(suite("cec2013", ["f1"], data=tmp_path)[0].optimum, shift)


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("F4-xopt.txt", None, "F4-xopt.txt: No such file"),
        ("F4-xopt.txt", "1\n<html>", "F4-xopt.txt:2: '<html>' is not a number"),
        ("F4-xopt.txt", "1,5\n" * 1000, "holds 2000 numbers, not 1000"),
        ("F4-xopt.txt", "1 " * 2_000_001, "larger than 4,000,000 bytes"),
        ("F4-p.txt", " ".join(map(str, range(1000))), "each of 1 to 1000 once"),
        ("F4-s.txt", "50 " * 7, "add up to 300"),
        ("F4-R25.txt", "0.5 " * 625, "not a rotation"),
    ],
    ids=["missing", "text", "decimal-commas", "huge", "from-0", "sizes", "rotation"],
)
def test_a_bad_data_file_is_named(official, tmp_path, file, text, message):
    for path in (official / "cec2013").glob("F4-*"):
        if path.name != file:
            shutil.copyfile(path, tmp_path / path.name)
    if text is not None:
        (tmp_path / file).write_text(text)
    with pytest.raises(ValueError, match=message):
        suite("cec2013", ["f4"], data=tmp_path)
