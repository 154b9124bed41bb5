"""Filling in the templates."""

import jinja2

from benchgen.plumbing.escaping import as_text
from benchgen.suite import package


def render(template: str, **values: object) -> bytes:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    pages.filters["text"] = as_text
    return pages.get_template(template).render(synthetic_note=package.SYNTHETIC, **values).encode()
