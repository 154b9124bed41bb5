"""A pass of numba's compiler, which puts the checked operations in place of a user's own."""

import dis
from types import ModuleType
from typing import Any

from numba.core import analysis, ir, ir_utils
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.errors import TypingError
from numba.core.untyped_passes import InlineClosureLikes

from benchgen.scoring.controllers.compiling import checked

REFUSED = object()  # Stands for a global that compiled code may not use.
BEFORE_UNDERSCORE = "underscored"


def field_of(attribute: str) -> str:
    """An attribute's name in compiled code. The fields of numba's structs may not start with an underscore."""
    return BEFORE_UNDERSCORE + attribute if attribute.startswith("_") else attribute


class CheckingCompiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_AddChecks, InlineClosureLikes)
        passes.finalize()
        return [passes]


@register_pass(mutates_CFG=False, analysis_only=False)
class _AddChecks(FunctionPass):
    _name = "asos_bench_checks"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        _refuse_unset_variables(function.blocks)
        for instruction in dis.get_instructions(state.func_id.code):
            if instruction.opname == "PUSH_EXC_INFO":  # It would catch the errors that the checks raise.
                raise TypingError("Cause: it has try or with.", function.loc)
        for block in function.blocks.values():
            old, block.body = block.body, []
            for statement in old:
                _check(statement, block, function)
                block.append(statement)
        function._definitions = ir_utils.build_definitions(function.blocks)
        return True


def _check(statement: Any, block: Any, function: Any) -> None:
    """Put checked operations into a statement, or refuse it. Statements that it then needs are added to the block."""
    loc = statement.loc

    def assigned(value: Any) -> Any:
        variable = block.scope.redefine("$checked", loc)
        block.append(ir.Assign(value, variable, loc))
        return variable

    def call(callee: Any, *arguments: Any) -> Any:
        return ir.Expr.call(assigned(ir.Global("checked", callee, loc)), list(arguments), (), loc)

    value = getattr(statement, "value", None)
    if isinstance(statement, ir.SetAttr):
        name, statement.attr = assigned(ir.Const(statement.attr, loc)), field_of(statement.attr)
        old = assigned(ir.Expr.getattr(statement.target, statement.attr, loc))
        statement.value = assigned(call(checked.stored, old, value, name))
    elif isinstance(value, ir.Const) and isinstance(value.value, int) and abs(value.value) >= 2**63:
        raise TypingError("Cause: a whole number is too large.", loc)
    elif isinstance(value, ir.Global | ir.FreeVar) and value.value is REFUSED:
        raise TypingError(f"Cause: it uses {value.name}.", loc)
    elif not isinstance(value, ir.Expr):
        return
    elif value.op in ("binop", "inplace_binop") and value.fn in checked.OPERATORS:
        statement.value = call(checked.OPERATORS[value.fn], value.lhs, value.rhs)
    elif value.op == "unary" and value.fn in checked.OPERATORS:
        statement.value = call(checked.OPERATORS[value.fn], value.value)
    elif value.op == "getattr":
        module = _module_in(value.value, function)
        if module is None:
            if value.attr in checked.ORDERED_METHODS:
                value.value = assigned(call(checked.with_ordered_methods, value.value))
            value.attr = field_of(value.attr)
        elif getattr(module, value.attr, REFUSED) is REFUSED:
            raise TypingError(f"Cause: it uses {module.__name__}.{value.attr}.", loc)


def _module_in(variable: Any, function: Any) -> ModuleType | None:
    """The module that a variable holds, if it holds one."""
    definition = ir_utils.guard(ir_utils.get_definition, function, variable)
    if isinstance(definition, ir.Global | ir.FreeVar) and isinstance(definition.value, ModuleType):
        return definition.value
    return None


def _refuse_unset_variables(blocks: Any) -> None:
    """Refuse a function that may read a variable before it has a value, since numba would take it for 0.

    A block needs the variables that it reads before setting them, and those that later blocks need and it does not set.
    So whatever the first block needs may be unset.
    """
    variables, graph = analysis.compute_use_defs(blocks), analysis.compute_cfg_from_blocks(blocks)
    needed = {label: set(names) for label, names in variables.usemap.items()}
    for label in [*sorted(blocks, reverse=True)] * len(blocks):
        for later, _ in graph.successors(label):
            needed[label] |= needed[later] - variables.defmap[label]
    first = min(blocks)
    for name in sorted(name for name in needed[first] if not name.startswith("$")):
        raise TypingError(f"Cause: {name} may be used before it has a value.", blocks[first].scope.get_exact(name).loc)
