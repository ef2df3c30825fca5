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
            for problem in sorted(
                (home / circuit).glob("*.toml"), key=lambda path: (path.stem != path.parent.name, path)
            ):
                about = problem.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
                click.echo(f"{circuit if problem.stem == circuit else '':8}{problem.name:13}{about}")
        return
    circuit = known(name, circuits, "example")
    folder = folder or Path(circuit)
    _copy(home / circuit, folder)
    problem = folder / f"{circuit}.toml"
    click.echo(f"Copied to {folder}. Size it with: {suggested('run', problem)}")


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
