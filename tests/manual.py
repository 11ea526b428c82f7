"""Finds the examples in the manual and the README."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", *sorted(str(path.relative_to(ROOT)) for path in ROOT.glob("docs/**/*.md"))]
LANGUAGES = ("sh", "python", "toml", "csv", "text")  # `text` is a formula, a diagram or a command's output

_FORMULA = re.compile(r"[^\n]* (=|≤|←) ")


@dataclass(frozen=True)
class Example:
    page: str
    language: str
    text: str  # of the shell, one command
    lead_in: str  # the paragraph before it

    def __str__(self):
        return f"{Path(self.page).stem}: {self.text.splitlines()[0][:70]}"

    @property
    def words(self):
        return shlex.split(self.text, comments=True)


def examples(page):
    """In the page's order. An indented block is a formula, or else commands."""
    found, lead_in = [], ""
    for token in _tokens(page):
        if token.type == "inline":
            lead_in = token.content
        elif token.type in ("fence", "code_block"):
            language = token.info or ("text" if _is_formula(token.content) else "sh")
            parts = _commands(token.content) if language == "sh" else [token.content]
            found += [Example(page, language, part, lead_in) for part in parts]
    return found


def mentions(page):
    """The code that stands inside sentences."""
    return [child.content for child in _inline(page) if child.type == "code_inline"]


def links(page):
    targets = (child.attrs.get("href") or child.attrs.get("src") for child in _inline(page))
    return [target for target in targets if target]


def anchors(page):
    tokens = _tokens(page)
    titles = (tokens[at + 1].content for at, token in enumerate(tokens) if token.type == "heading_open")
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


def _tokens(page):
    return MarkdownIt().enable("table").parse((ROOT / page).read_text(encoding="utf-8"))


def _inline(page):
    return [child for token in _tokens(page) for child in token.children or ()]


def _is_formula(block):
    return bool(_FORMULA.match(block)) and not block.startswith("gridmargin")


def _commands(block):
    """A line goes on after a backslash, or in a further line that is indented."""
    joined = re.sub(r"\s*\\\n\s*", " ", block)
    return [line for line in re.split(r"\n(?! )", joined) if line.strip() and not line.startswith("#")]
