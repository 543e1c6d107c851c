"""Check that each folder of cpp/src includes only itself and the folders listed before it."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

LAYERS = [
    "base",
    "kernels",
    "linalg",
    "mixture",
    "problem",
    "initial",
    "em",
    "search",
    "output",
    "lanes",
    "spread",
    "sandwich",
    "serial",
    "absorb",
    "streamed",
    "comparison",
    "engine",
    "api",
]
# Every layer may use the public headers that hold plain types. The others belong to api/.
PLAIN_HEADERS = {"nflp/covariance.hpp", "nflp/doubts.hpp", "nflp/options.hpp", "nflp/status.hpp"}
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+\.hpp)[">]')


def faults(sources: Path) -> Iterator[str]:
    """Yield a message for each file outside the layers, and each include that breaks the order."""
    for path in sorted(sources.rglob("*.[ch]pp")):
        layer = path.relative_to(sources).parts[0]
        if layer not in LAYERS:
            yield f"{path}: is in none of the layers; add its folder to LAYERS in {__file__}"
            continue
        allowed = [*LAYERS[: LAYERS.index(layer) + 1], "xsimd"]
        if layer == "api":
            allowed.append("nflp")
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
            if not (match := INCLUDE.match(line)) or match[1] in PLAIN_HEADERS:
                continue
            if match[1].split("/")[0] not in allowed or ".." in match[1]:
                yield f"{path}:{number}: {layer}/ may not include {match[1]}"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(__file__).parents[1] / "cpp" / "src")) or None)
