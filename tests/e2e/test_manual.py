"""The README and docs/: their commands run as written, their YAML is valid, and their links lead somewhere.

In a page that is followed, a block after "Save this as `NAME`:" becomes that file, an `sh` block is run, and the lines
of a `text` block must be in the output of the block before it.
"""

import os
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

import pytest
from cli_support import Leeway
from conftest import BIN, ROOT, TIMEOUT

PAGES = [str(path.relative_to(ROOT)) for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]]
FOLLOWED = ["README.md", "docs/tutorial.md"]
BLOCK = re.compile(r"(?:Save\s+this\s+as\s+`(?P<file>[^`]+)`:\s+)?^```(?P<language>\w*)\n(?P<text>.*?)^```$",
                   re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e[-+]\d+)?")


def blocks(page: str) -> Iterator[re.Match[str]]:
    return BLOCK.finditer((ROOT / page).read_text())


def says(output: str, line: str) -> bool:
    """Figures may differ a little, as the CPU and the mesher do."""
    def words(text: str) -> list[str]:
        return NUMBER.sub("#", text).split()

    def figures(text: str) -> list[float]:
        return [float(number) for number in NUMBER.findall(text)]

    return any(words(said) == words(line) and figures(said) == pytest.approx(figures(line), rel=0.1)
               for said in output.splitlines())


def links(page: str) -> list[str]:
    prose = re.sub(r"`[^`\n]*`|^    .*", "", BLOCK.sub("", (ROOT / page).read_text()), flags=re.MULTILINE)
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose) if "://" not in link]


def anchors(page: Path) -> list[str]:
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", FOLLOWED)
def test_the_page_works_as_written(page: str, tmp_path: Path) -> None:
    environment = {**os.environ, "PATH": f"{BIN}:{os.environ['PATH']}", "HOME": str(tmp_path)}
    output = ""
    for block in blocks(page):
        if block["file"]:
            (tmp_path / block["file"]).write_text(block["text"])
        elif block["language"] == "text":
            assert [line for line in block["text"].splitlines() if not says(output, line)] == [], output
        elif not block["text"].startswith("./dev "):  # Those build the project and run this test.
            result = subprocess.run(["bash", "-ec", block["text"]], cwd=tmp_path, env=environment, text=True,
                                    capture_output=True, timeout=TIMEOUT)
            assert result.returncode == 0 and "warning:" not in result.stderr, result.stderr
            output = result.stdout
    # The picture FOLDER-NAME.svg is FOLDER/figures/NAME.svg of one of those runs.
    pictures = [Path(link).name for link in links(page) if link.endswith(".svg")]
    assert pictures and all((tmp_path / name.replace("-", "/figures/", 1)).is_file() for name in pictures)


def test_every_yaml_example_is_a_valid_problem(leeway: Leeway, tmp_path: Path) -> None:
    for example in (ROOT / "examples").iterdir():
        (tmp_path / example.name).symlink_to(example)
    texts = [block["text"] for page in PAGES for block in blocks(page)
             if block["language"] == "yaml" and not (block["file"] and page in FOLLOWED)]
    assert texts
    for text in texts:
        (tmp_path / "page.yaml").write_text(text)
        leeway("check", tmp_path / "page.yaml")


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page: str) -> None:
    for link in links(page):
        path, _, anchor = link.partition("#")
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists() and (not anchor or anchor in anchors(target)), link


def test_the_readme_lists_every_page() -> None:
    assert set(PAGES[1:]) <= set(links("README.md"))
