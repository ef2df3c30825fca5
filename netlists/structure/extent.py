"""Hold a hierarchy to the limits of depth and size."""

from __future__ import annotations

from netlists import limits
from netlists.structure.scopes import Scope


def check_size(top: Scope) -> None:
    """Refuse a hierarchy that never ends or is too large, before any of it is expanded."""
    sizes: dict[Scope, tuple[int, int, int]] = {}

    def measure(scope: Scope, trail: list[Scope]) -> tuple[int, int, int]:
        """Count the devices, the names and the levels below `scope`, which `trail` leads to."""
        devices = names = depth = 0
        for element in scope.own_elements():
            devices += 1
            names += 1 + len(element.nodes)
            for inner in scope.subcircuits_named(element.model_name) if element.kind == "x" else ():
                if inner in trail:
                    chain = " -> ".join(step.name for step in [*trail[trail.index(inner) :], inner])
                    raise element.card.error(f"a subcircuit contains itself ({chain})", remedy="break the circle")
                if inner not in sizes and len(trail) <= limits.SUBCIRCUIT_DEPTH:
                    sizes[inner] = measure(inner, [*trail, inner])
                more_devices, more_names, below = sizes.get(inner, (0, 0, 0))
                devices += more_devices
                names += more_names
                depth = max(depth, below + 1)
            if len(trail) - 1 + depth > limits.SUBCIRCUIT_DEPTH:
                raise element.card.error(
                    f"subcircuits are nested more than {limits.SUBCIRCUIT_DEPTH} deep", remedy="flatten some"
                )
            if devices > limits.DEVICES or names > limits.NAMES:
                raise element.card.error(
                    f"with its subcircuits expanded the circuit is past the limit of {limits.DEVICES:,} devices "
                    f"or {limits.NAMES:,} terminals",
                    remedy="size a smaller block",
                )
        return devices, names, depth

    measure(top, [top])
