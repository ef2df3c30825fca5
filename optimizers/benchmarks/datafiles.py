"""Read and check the official data files of the CEC suites."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from optimizers.task import Array

_LARGEST_FILE = 4_000_000  # bytes; the largest official file has 200,000
_REMEDY = "give the folder of the suite's official text files, or none to use generated data"


def read_numbers(path: Path, count: int) -> Array:
    """Return the file's numbers, which commas or white space separate, and of which there must be `count`."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}; {_REMEDY}") from None
    if len(content) > _LARGEST_FILE:
        raise ValueError(f"{path}: larger than {_LARGEST_FILE:,} bytes; {_REMEDY}")
    encoding = "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    numbers = []
    for line, text in enumerate(content.decode(encoding, errors="replace").splitlines(), 1):
        for word in text.replace(",", " ").split():
            try:
                number = float(word)
            except ValueError:
                number = np.nan
            if not -np.inf < number < np.inf:
                raise ValueError(f"{path}:{line}: {word[:20]!r} is not a number; {_REMEDY}")
            numbers.append(number)
    if len(numbers) != count:
        raise ValueError(f"{path}: holds {len(numbers)} numbers, not {count}; {_REMEDY}")
    return np.array(numbers)


def as_permutation(path: Path, numbers: Array) -> NDArray[np.intp]:
    """Turn a permutation that counts from 1 into indices."""
    if not np.array_equal(np.sort(numbers), np.arange(1, len(numbers) + 1)):
        raise ValueError(f"{path}: the permutation must hold each of 1 to {len(numbers)} once; {_REMEDY}")
    return numbers.astype(np.intp) - 1


def read_rotation(path: Path, size: int) -> Array:
    """Return an orthogonal matrix."""
    matrix = read_numbers(path, size * size).reshape(size, size)
    if np.abs(matrix).max() > 1.001 or not np.allclose(matrix @ matrix.T, np.eye(size), atol=1e-5):
        raise ValueError(f"{path}: the matrix is not a rotation; {_REMEDY}")
    return matrix


def read_sizes(path: Path, count: int, total: int) -> list[int]:
    """Return the sizes of CEC 2013's groups."""
    sizes = read_numbers(path, count)
    if not set(sizes) <= {25, 50, 100} or sizes.sum() != total:
        raise ValueError(f"{path}: the group sizes must be 25, 50 or 100 and add up to {total}; {_REMEDY}")
    return [int(size) for size in sizes]
