"""Mutants of the rules' limits and comparisons, each patched into the modules in memory."""

import ast
import gc
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from importlib import import_module
from pathlib import Path
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any

import brakeguard.rules
from mutation.mutant import Mutant, Register

_FOLDER = Path(brakeguard.rules.__file__).parent

_COMPARISONS: dict[type[ast.cmpop], tuple[type[ast.cmpop], ...]] = {
    ast.Lt: (ast.LtE, ast.GtE), ast.LtE: (ast.Lt, ast.Gt),
    ast.Gt: (ast.GtE, ast.LtE), ast.GtE: (ast.Gt, ast.Lt),
    ast.Eq: (ast.NotEq,), ast.NotEq: (ast.Eq,),
    ast.Is: (ast.IsNot,), ast.IsNot: (ast.Is,), ast.In: (ast.NotIn,), ast.NotIn: (ast.In,),
}  # fmt: skip
_LOGIC = {ast.And: ast.Or, ast.Or: ast.And, ast.BitAnd: ast.BitOr, ast.BitOr: ast.BitAnd}
_ARITHMETIC = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult}
_EXTREMES = {"min": "max", "minimum": "maximum", "argmin": "argmax", "any": "all"}
_EXTREMES |= {other: one for one, other in _EXTREMES.items()}
_MAKE_LIMITS = {"Limit", "at_least", "at_most", "between", "two_modes_lead"}


@dataclass(frozen=True)
class Change:
    """Sets a field of a node. `shown` is the expression that names the mutant."""

    node: ast.AST
    field: str
    value: object
    shown: ast.AST

    def words(self) -> str:
        """The expression as the mutant has it."""
        before = getattr(self.node, self.field)
        setattr(self.node, self.field, self.value)
        text = ast.unparse(self.shown)
        setattr(self.node, self.field, before)
        return text


@dataclass(frozen=True)
class _Site:
    """`function` is None for a statement that runs on import."""

    module: ModuleType
    tree: ast.Module
    statement: ast.stmt
    function: ast.FunctionDef | None
    change: Change

    @cached_property
    def makes_constants(self) -> bool:
        """Whether it runs on import, by itself or in a function that a constant calls."""
        return not self.function or any(
            isinstance(node, ast.Call) and ast.unparse(node.func) == self.function.name
            for constant in _constants(self.tree)
            for node in ast.walk(constant)
        )


class Rules:
    def __init__(self) -> None:
        register = Register()
        self._sites: list[_Site] = []
        self._trees: dict[ModuleType, ast.Module] = {}
        for path in sorted(_FOLDER.rglob("*.py")):
            file = path.relative_to(_FOLDER).as_posix()
            name = file.removesuffix(".py").replace("/", ".")
            module = import_module(f"brakeguard.rules.{name}".removesuffix(".__init__"))
            self._trees[module] = ast.parse(path.read_text())
            for site in _sites(module, self._trees[module], file.startswith("limit")):
                place = f"{file} {site.function.name}" if site.function else file
                register.add(f"{place}: {site.change.words()}", site.statement.lineno)
                self._sites.append(site)
        self.mutants = register.mutants
        self._functions = [
            each
            for each in gc.get_objects()
            if type(each) is FunctionType and each.__code__.co_filename.startswith(str(_FOLDER))
        ]

    def watch(self, test: Callable[[], object]) -> Callable[[Mutant], bool]:
        lines: set[tuple[str | None, int]] = set()
        folder = str(_FOLDER)

        def trace(frame: FrameType, _event: str, _argument: object) -> Any:
            file = frame.f_code.co_filename
            if not file.startswith(folder):
                return None
            lines.add((file, frame.f_lineno))
            return trace

        sys.settrace(trace)
        test()
        sys.settrace(None)

        def reached(mutant: Mutant) -> bool:
            site = self._sites[mutant.number]
            span = range(site.statement.lineno, (site.statement.end_lineno or 0) + 1)
            return site.makes_constants or any((site.module.__file__, n) in lines for n in span)

        return reached

    def activate(self, mutant: Mutant) -> None:
        site = self._sites[mutant.number]
        setattr(site.change.node, site.change.field, site.change.value)
        if site.function:
            self._replace_function(site, site.function)
        if site.makes_constants:
            _assign_again(site, self._trees)

    def _replace_function(self, site: _Site, function: ast.FunctionDef) -> None:
        [code] = [
            each
            for each in _compiled([function], site.module).co_consts
            if isinstance(each, CodeType) and each.co_name == function.name
        ]
        [original] = [each for each in self._functions if _place(each.__code__) == _place(code)]
        original.__code__ = code


def _place(code: CodeType) -> tuple[str, int]:
    return code.co_filename, code.co_firstlineno


def _compiled(statements: list[ast.stmt], module: ModuleType) -> CodeType:
    tree = ast.fix_missing_locations(ast.Module(statements, []))
    return compile(tree, str(module.__file__), "exec")


def _constants(tree: ast.Module) -> list[ast.stmt]:
    return [each for each in tree.body if isinstance(each, ast.Assign | ast.AnnAssign)]


def _assign_again(site: _Site, trees: Mapping[ModuleType, ast.Module]) -> None:
    """Renews a module's constants, and the copies that other rules have imported by name."""
    exec(_compiled(_constants(site.tree), site.module), vars(site.module))
    for module, tree in trees.items():
        for each in tree.body:
            if isinstance(each, ast.ImportFrom) and each.module == site.module.__name__:
                exec(_compiled([each], module), vars(module))


def _sites(module: ModuleType, tree: ast.Module, holds_limits: bool) -> Iterator[_Site]:
    for top in tree.body:
        is_enumeration = isinstance(top, ast.Assign) and isinstance(top.targets[0], ast.Tuple)
        if isinstance(top, ast.Assign | ast.AnnAssign) and top.value and not is_enumeration:
            for change in changes(top.value, top, is_limit=True):
                yield _Site(module, tree, top, None, change)
        for function in top.body if isinstance(top, ast.ClassDef) else [top]:
            if isinstance(function, ast.FunctionDef):
                for statement, expression in _expressions(function):
                    for change in changes(expression, statement, holds_limits):
                        yield _Site(module, tree, statement, function, change)


def _expressions(statement: ast.stmt) -> Iterator[tuple[ast.stmt, ast.expr]]:
    """The outermost expressions, without annotations, each with its statement."""
    for child in ast.iter_child_nodes(statement):
        if isinstance(child, ast.stmt):
            yield from _expressions(child)
        elif isinstance(child, ast.expr) and not any(
            child is getattr(statement, field, None) for field in ("returns", "annotation")
        ):
            yield statement, child


def changes(node: ast.AST, parent: ast.AST, is_limit: bool) -> Iterator[Change]:
    """Decisions change anywhere. Numbers and arithmetic change in a limit or a comparison."""
    match node:
        case ast.Compare(ops=operators):
            is_limit = True
            for index, operator in enumerate(operators):
                for other in _COMPARISONS[type(operator)]:
                    swapped = [*operators[:index], other(), *operators[index + 1 :]]
                    yield Change(node, "ops", swapped, node)
        case ast.BoolOp(op=logic) | ast.BinOp(op=logic) if type(logic) in _LOGIC:
            yield Change(node, "op", _LOGIC[type(logic)](), node)
        case ast.BinOp(op=sum_) if is_limit and type(sum_) in _ARITHMETIC:
            yield Change(node, "op", _ARITHMETIC[type(sum_)](), node)
        case ast.UnaryOp(op=ast.Not() | ast.Invert() as negation):
            yield Change(node, "operand", ast.UnaryOp(negation, node.operand), node)
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)):
            is_limit = is_limit or name in _MAKE_LIMITS
            if name in _EXTREMES:
                field = "id" if isinstance(node.func, ast.Name) else "attr"
                yield Change(node.func, field, _EXTREMES[name], node)
        case ast.Constant(value=int() | float() as value) if is_limit and type(value) is not bool:
            for near in _neighbours(value):
                yield Change(node, "value", near, parent)
    shown = parent if isinstance(node, ast.UnaryOp | ast.Tuple) else node
    for child in ast.iter_child_nodes(node):
        yield from changes(child, shown, is_limit)


def _neighbours(value: float) -> list[float]:
    """One up and one down, in the last digit: 98 gives 99 and 97, and 4.0 gives 4.1 and 3.9."""
    exact = Decimal(repr(value))
    step = Decimal(1).scaleb(int(exact.as_tuple().exponent))
    return [type(value)(exact + step), type(value)(exact - step)]
