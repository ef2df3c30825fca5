"""`sizeamp example`."""

from __future__ import annotations

from pathlib import Path

import click

from sizing.cli import flags
from sizing.errors import ProblemError, suggested


@click.command("example")
@click.argument("name", required=False)
@click.argument("folder", metavar="[DIR]", type=flags.PATH, required=False)
def command(name: str | None, folder: Path | None) -> None:
    """List the built-in circuits, or copy one into DIR.

    \b
    Example:
      sizeamp example opamp amp
    """
    import netlists
    from sizing.fields import known

    home = Path(netlists.__file__).parent / "circuits"
    circuits = sorted(path.name for path in home.iterdir() if (path / f"{path.name}.toml").is_file())
    if name is None:
        for circuit in circuits:
            _list_problems(home / circuit)
        return
    circuit = known(name, circuits, what="example")
    folder = folder or Path(circuit)
    _copy(source=home / circuit, folder=folder)
    problem = folder / f"{circuit}.toml"
    click.echo(f"Copied to {folder}. Size it with: {suggested('run', problem)}")


def _list_problems(circuit: Path) -> None:
    """Print each problem file of a circuit with its first comment, the main one first."""
    main = circuit / f"{circuit.name}.toml"
    others = sorted(set(circuit.glob("*.toml")) - {main})
    for problem in (main, *others):
        heading = circuit.name if problem == main else ""
        about = problem.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        click.echo(f"{heading:8}{problem.name:13}{about}")


def _copy(source: Path, folder: Path) -> None:
    files = {folder / path.name: path.read_bytes() for path in sorted(source.iterdir()) if path.is_file()}
    try:
        for path, data in files.items():
            if path.exists() and path.read_bytes() != data:
                raise ProblemError(f"{path}: exists and differs, and is never overwritten; name another folder")
        folder.mkdir(parents=True, exist_ok=True)
        for path, data in files.items():
            path.write_bytes(data)
    except OSError as error:
        raise ProblemError(f"{folder}: cannot be written ({error.strerror}); name another folder") from None
