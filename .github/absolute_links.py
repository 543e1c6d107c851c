"""Make the links of a Markdown page absolute, in place, since PyPI cannot follow relative ones.

usage: python absolute_links.py PAGE REPOSITORY_URL COMMIT
"""

import re
import sys
from pathlib import Path

RELATIVE_LINK = re.compile(r"(?P<start>(?P<picture>!?)\[[^\]]*\]\()(?![a-z]+:|#)")


def with_absolute_links(text: str, repository: str, commit: str) -> str:
    def absolute(link: re.Match[str]) -> str:
        return f"{link['start']}{repository}/{'raw' if link['picture'] else 'blob'}/{commit}/"

    parts = text.split("```")  # every second one is code
    parts[::2] = [RELATIVE_LINK.sub(absolute, part) for part in parts[::2]]
    return "```".join(parts)


if __name__ == "__main__":
    page = Path(sys.argv[1])
    page.write_bytes(with_absolute_links(page.read_bytes().decode(), *sys.argv[2:]).encode())
