"""What every page is made with: the templates and their filters, the style and the scripts."""

from functools import partial
from importlib import resources, util
from pathlib import Path

import jinja2

from asos_etl.read.common.units import METRES_PER_SECOND
from benchgen.model.forecasts.settings import LEAK_WARNING
from benchgen.plumbing.wording import by_kind, formatted
from benchgen.suite import package

_MISSING = "\u2013"


def _shown(value: object, style: str) -> str:
    return _MISSING if value is None else formatted(value, style)


def _duration(minutes: int) -> str:
    if minutes < 120:
        return f"{minutes} min"
    if minutes < 2880:
        return f"{minutes / 60:.1f} h"
    return f"{minutes / 1440:,.1f} days"


def _fixed(value: float | None, places: int = 2, sign: str = "") -> str:
    return _shown(value, f"{sign}.{places}f")


def templates() -> jinja2.Environment:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    styles = {
        "count": ",.0f",
        "tenths": ",.1f",
        "percent": ".1%",
        "month": "%Y-%m",
        "day": "%Y-%m-%d",
        "minute": "%Y-%m-%d %H:%M",
        "text": "",
    }
    pages.filters |= {name: partial(_shown, style=style) for name, style in styles.items()}
    pages.filters["fixed"] = _fixed
    pages.filters["metres"] = lambda knots: None if knots is None else knots * METRES_PER_SECOND
    pages.filters["by_kind"] = by_kind
    pages.filters["duration"] = _duration
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    pages.globals |= {"synthetic_note": package.SYNTHETIC, "noaa": package.NOAA, "leak_warning": LEAK_WARNING}
    return pages


def assets(*more: str) -> dict[str, bytes]:
    own = resources.files(__package__) / "templates"
    spec = util.find_spec("plotly")  # Its script is all that is needed, and importing it is slow.
    library = Path(str(spec and spec.origin)).parent / "package_data" / "plotly.min.js"
    files = {name: (own / name).read_bytes() for name in ("report.css", "report.js", *more)}
    files[library.name] = library.read_bytes()
    return files


def inline_assets(*more: str) -> dict[str, str]:
    """The styles and scripts as text, to put inside a page that needs no other file.

    ``</script`` is escaped, since it would end an inline script even inside a string.
    """
    return {name: content.decode().replace("</script", r"<\/script") for name, content in assets(*more).items()}
