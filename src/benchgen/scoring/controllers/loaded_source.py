"""The source of a class or a function that the user imported, as far as its files still say what it does."""

import ast
import contextlib
import inspect
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from benchgen.scoring.controllers.source import Source, Texts, source_of

PROJECT = str(Path(__file__).parents[2])


def loaded_source(given: Any) -> Source | None:
    """The source of an object, or None if it has no file, or if a file has been edited since it was imported."""
    has_own_code = inspect.isfunction(given) or inspect.isclass(given) or inspect.ismodule(given)
    file = getattr(inspect.getmodule(given if has_own_code else type(given)), "__file__", None) or ""
    if not file.endswith(".py") or file.startswith(PROJECT) or not Path(file).is_file():
        return None
    source = source_of(file, Texts())
    names = {path.name for path in (source.file, *source.neighbours)}
    for module in sys.modules.copy().values():
        path = Path(vars(module).get("__file__") or "") if isinstance(module, ModuleType) else Path()
        text = source.texts.get(path.resolve()) if path.name in names or path == Path(file) else None
        if text is not None and not _is_made_from(text, module):
            return None
    return source


def _is_made_from(text: bytes, module: ModuleType) -> bool:
    """Whether the module's functions, methods and plain constants are those that this text defines."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):
        return False
    codes = set(_codes_in(compile(tree, "", "exec", dont_inherit=True)))
    return _matches(tree.body, vars(module), codes)


def _matches(statements: list[ast.stmt], values: Any, codes: set[CodeType]) -> bool:
    for statement in statements:
        match statement:
            case ast.ClassDef(name=name, body=body):
                if not inspect.isclass(values.get(name)) or not _matches(body, vars(values[name]), codes):
                    return False
            case ast.FunctionDef(name=name):
                code = getattr(inspect.unwrap(values[name]), "__code__", None) if name in values else None
                if name not in values or (code and code not in codes):
                    return False
            case (
                ast.Assign(targets=[ast.Name(id=name)], value=value)
                | ast.AnnAssign(target=ast.Name(id=name), value=ast.expr() as value)
            ):
                with contextlib.suppress(ValueError, TypeError):  # It is not a plain constant.
                    if ast.literal_eval(value) != values.get(name):
                        return False
    return True


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes_in(constant)
