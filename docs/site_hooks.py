"""What MkDocs needs for pages that are also read in the repository."""

import logging
import re
from pathlib import Path

from mkdocs.structure.files import File

DOCS = Path(__file__).parent
log = logging.getLogger("mkdocs.hooks")


def on_files(files, config):
    """The README is the home page."""
    readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
    as_in_docs = readme.replace("](docs/", "](").replace("](CONTRIBUTING.md", "](../CONTRIBUTING.md")
    files.append(File.generated(config, "index.md", content=as_in_docs))
    return files


def on_page_markdown(markdown, page, **_):
    """The site does not hold the source, so a link to a file of it is checked, and then shown as its path."""

    def as_text(link):
        words, path = link.groups()
        if not (DOCS.parent / path).exists():
            log.warning("%s links to %s, which does not exist.", page.file.src_uri, path)
        return f"`{path}`" if path.endswith(words.strip("`")) else f"{words} (`{path}`)"

    return re.sub(r"\[([^\]]+)\]\(\.\./([^)]+)\)", as_text, markdown)
