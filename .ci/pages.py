"""Reads the project's Markdown pages: their code blocks, the output that they show, and their links."""
import re
import subprocess
import textwrap
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BLOCK = re.compile(r"^ *```(?P<language>\S*)\n(?P<fenced>(?s:.*?))^ *```$|(?<=\n\n)(?P<indented>(?: {4}.*\n)+)", re.M)
DECIMAL = re.compile(r"(-?\d+\.\d+)")


@dataclass
class Block:
    page: Path
    line: int
    language: str
    text: str

    def __str__(self):
        return f"{self.page.relative_to(ROOT)}:{self.line}"

    @property
    def source(self):
        """The file that an excerpt says it is from."""
        found = re.match(r"\W+From (\S+)\n", self.text)
        return found and found[1]

    @property
    def source_text(self):
        return self.text.split("\n", 1)[1]

    @property
    def exempt(self):
        return self.language in ("text", "json", "mermaid") or bool(re.match(r"(#!.*\n)?\W+Not run: ", self.text))

    @property
    def runs(self):
        return self.language in ("sh", "csharp", "r", "python") and not self.exempt and not self.source


def all_pages():
    listed = subprocess.check_output(["git", "ls-files", "--cached", "--others", "--exclude-standard", "*.md"], cwd=ROOT, text=True)
    return [ROOT / name for name in sorted(listed.splitlines(), key=lambda name: (name != "README.md", name))]


def blocks(page):
    """A block without a language is shell if it starts with one of the project's commands, and otherwise plain text."""
    text = page.read_text()
    for found in BLOCK.finditer(text):
        body = textwrap.dedent(found["indented"] or found["fenced"])
        language = found["language"] or ("sh" if re.match(r"(gpuglmm|dotnet|mpirun) ", body) else "text")
        yield Block(page, text.count("\n", 0, found.start()) + 1, language, body)


def same_line(shown, printed):
    """Spacing aside, and the last digit of a decimal, which may differ by one between processors. '...' stands for the rest."""
    ours, theirs = (DECIMAL.split(" ".join(line.split())) for line in (shown.removesuffix("..."), printed))
    if shown.endswith("...") and len(theirs) >= len(ours):
        theirs = theirs[:len(ours) - 1] + [theirs[len(ours) - 1][:len(ours[-1])]]
    return len(ours) == len(theirs) and ours[::2] == theirs[::2] and all(
        abs(float(a) - float(b)) < 1.5 * 10 ** -len(a.split(".")[1]) for a, b in zip(ours[1::2], theirs[1::2]))


def first_line_not_in(shown, printed):
    """The lines that a page shows must be printed in that order, perhaps with others between them."""
    remaining = iter(printed.splitlines())
    for line in shown.splitlines():
        if line.strip() not in ("", "...") and not any(same_line(line, other) for other in remaining):
            return line
    return None


def prose(page):
    return BLOCK.sub("", page.read_text())


def broken_links(page):
    for link in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        if "://" in link:
            continue
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or anchor and anchor not in anchors(target):
            yield f"{page.relative_to(ROOT)}: the link {link} leads nowhere"


def unlisted_pages():
    """Every page under docs/, at any depth, must be in the manual's index."""
    index = ROOT / "docs/README.md"
    for page in sorted(index.parent.rglob("*.md")):
        name = page.relative_to(index.parent).as_posix()
        if page != index and f"({name})" not in index.read_text():
            yield f"docs/README.md does not list {name}"


def anchors(page):
    return [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in re.findall(r"^#+ (.*)", prose(page), re.M)]
