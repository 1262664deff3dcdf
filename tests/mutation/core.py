"""The core's mutants, all compiled into one library, each behind a switch."""

import copy
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pycparser import CParser, c_ast  # type: ignore[import-untyped]
from pycparser.c_generator import CGenerator  # type: ignore[import-untyped]

from c_core import library
from mutation.mutant import Mutant, Register

# pycparser's nodes have no typed fields.
Node = Any

_BINARY = {
    "<": ("<=", ">="), "<=": ("<", ">"), ">": (">=", "<="), ">=": (">", "<"),
    "==": ("!=",), "!=": ("==",), "&&": ("||",), "||": ("&&",),
    "+": ("-",), "-": ("+",), "*": ("/",), "/": ("*",), "%": ("/",),
    "&": ("|",), "|": ("&",), "^": ("&",), "<<": (">>",), ">>": ("<<",),
}  # fmt: skip
_ASSIGNING = {"+=": "-=", "-=": "+=", "|=": "&=", "p++": "p--", "p--": "p++"}
_NAMES = {"bg_min": "bg_max", "bg_max": "bg_min", "true": "false", "false": "true"}
_STATEMENTS = (c_ast.Assignment, c_ast.FuncCall, c_ast.UnaryOp)

_SWITCH = """
extern int active_mutant;
extern char reached_mutants[];
#define MUTANT(number) (reached_mutants[number] = 1, active_mutant == number)
"""
_STATE = "int active_mutant = -1; char reached_mutants[{count}];"
# A mutant must fare alike on every run: unset variables hold a pattern, and a bad index crashes.
_FLAGS = (
    "-w",
    "-fwrapv",
    "-ftrivial-auto-var-init=pattern",
    "-fsanitize=bounds-strict",
    "-fsanitize-undefined-trap-on-error",
)


class Core:
    """Builds the library in `folder`, and makes it the one that the tests use."""

    def __init__(self, folder: Path) -> None:
        paths = [*library.SOURCES.glob("*.[ch]"), library.ROOT / "c_core/include/brakeguard.h"]
        texts, self.mutants = with_switches({path.name: path.read_text() for path in sorted(paths)})
        del texts["brakeguard.h"]
        texts["switch.c"] = _STATE.format(count=len(self.mutants))
        for name, text in texts.items():
            (folder / name).write_text(text)
        state = f"extern int active_mutant; extern char reached_mutants[{len(self.mutants)}];"
        native = library.build(folder, folder, _FLAGS, state)
        library.install(native)
        self._lib = native.lib
        self._reached = native.ffi.buffer(native.lib.reached_mutants)

    def watch(self, test: Callable[[], object]) -> Callable[[Mutant], bool]:
        self._reached[:] = bytes(len(self.mutants))
        test()
        reached = self._reached[:]
        return lambda mutant: bool(reached[mutant.number])

    def activate(self, mutant: Mutant) -> None:
        self._lib.active_mutant = mutant.number


def with_switches(sources: Mapping[str, str]) -> tuple[dict[str, str], list[Mutant]]:
    """The files, by name, with every mutant written into them."""
    texts = {name: _without_comments(text) for name, text in sources.items()}
    everything = "".join(texts.values())
    sizes = set(re.findall(r"\[(\w+)\]", everything))
    used = set(re.findall(r"\w+", re.sub(r"#define \w+", "", everything)))
    register = Register()
    defines = {name: _defines(name, text, used - sizes, register) for name, text in texts.items()}
    shared = {k: v for name in texts if name.endswith(".h") for k, v in defines[name].items()}
    types = {"bool", *re.findall(r"\b\w+_t\b", everything)}

    switched = {}
    for name, text in texts.items():
        tree = _parsed(text, types)
        for function in tree.ext:
            if isinstance(function, c_ast.FuncDef):
                place = f"{name} {function.decl.name}"
                _Rewriter(place, register, shared | defines[name]).rewrite(function.body, None)
        switched[name] = _SWITCH + CGenerator().visit(tree).replace("#pragma ", "#")
    return switched, register.mutants


def _without_comments(text: str) -> str:
    """Lines keep their numbers."""
    unwanted = r"/\*.*?\*/|//[^\n]*|#ifdef __cplusplus.*?#endif"
    return re.sub(unwanted, lambda found: "\n" * found[0].count("\n"), text, flags=re.DOTALL)


def _parsed(text: str, types: set[str]) -> Node:
    """Directives pass through as pragmas, so that macros keep their names."""
    typedefs = "".join(f"typedef int {name};" for name in types)
    tree = CParser().parse(f"{typedefs}\n# 1\n" + re.sub(r"(?m)^#", "#pragma ", text))
    del tree.ext[: len(types)]
    return tree


def _defines(file: str, text: str, wanted: set[str], register: Register) -> dict[str, str]:
    """For each number with a name, an expression that switches it in all its uses."""
    found = {}
    for line, content in enumerate(text.splitlines(), 1):
        define = re.match(r"#define (\w+) +[\d(]", content)
        if define and (name := define[1]) in wanted:
            up, down = (register.add(f"{file}: {name} {step}", line) for step in ("+ 1", "- 1"))
            found[name] = f"({name} + MUTANT({up}) - MUTANT({down}))"
    return found


def _text(node: Node) -> str:
    return str(CGenerator(reduce_parentheses=True).visit(node))


def _with(node: Node, **fields: object) -> Node:
    changed = copy.copy(node)
    for name, value in fields.items():
        setattr(changed, name, value)
    return changed


def _variants(node: Node) -> Iterator[tuple[str, Node]]:
    """Each change to the top of an expression, in words and as a tree."""
    match node:
        case c_ast.BinaryOp():
            for other in _BINARY[node.op]:
                yield f"{node.op} to {other}", _with(node, op=other)
        case c_ast.Assignment() | c_ast.UnaryOp() if node.op in _ASSIGNING:
            other = _ASSIGNING[node.op]
            yield f"{node.op.lstrip('p')} to {other.lstrip('p')}", _with(node, op=other)
        case c_ast.UnaryOp(op="-" | "!" | "~"):
            yield f"no {node.op}", node.expr
        case c_ast.FuncCall(name=c_ast.ID(name="bg_abs")):
            yield "no bg_abs", node.args.exprs[0]
        case c_ast.FuncCall() if node.name.name in _NAMES:
            other = _NAMES[node.name.name]
            yield f"{node.name.name} to {other}", _with(node, name=c_ast.ID(other))
        case c_ast.ID(name="true" | "false"):
            yield f"{node.name} to {_NAMES[node.name]}", c_ast.ID(_NAMES[node.name])
        case c_ast.Constant():
            for sign in "+-":
                yield f"{node.value} {sign} 1", c_ast.BinaryOp(sign, node, c_ast.ID("1"))


class _Rewriter:
    """Turns each expression of a function into `MUTANT(n) ? changed : expression`."""

    def __init__(self, place: str, register: Register, defines: Mapping[str, str]) -> None:
        self._place, self._register, self._defines = place, register, defines

    def rewrite(self, node: Node, parent: Node) -> Node:
        """`parent` is the unchanged tree around the node."""
        if isinstance(node, c_ast.ID) and node.name in self._defines:
            return c_ast.ID(self._defines[node.name])
        if isinstance(node, c_ast.ArrayDecl | c_ast.Typename):
            return node
        if isinstance(node, c_ast.Decl):
            node.storage = []  # a static table could not hold switches
        original = copy.deepcopy(node)
        self._rewrite_children(node, original)

        is_leaf = isinstance(node, c_ast.Constant | c_ast.ID)
        variants = list(_variants(original))
        if isinstance(parent, c_ast.Compound) and isinstance(node, _STATEMENTS):
            variants.append(("deleted", c_ast.ID("(void)0")))
        for change, variant in variants:
            name = f"{self._place}: {change} in {_context(parent if is_leaf else original)}"
            number = self._register.add(name, original.coord.line)
            node = c_ast.TernaryOp(c_ast.ID(f"MUTANT({number})"), variant, node)
        return node

    def _rewrite_children(self, node: Node, original: Node) -> None:
        for label, child in node.children():
            field, _, index = label.removesuffix("]").partition("[")
            if index:
                getattr(node, field)[int(index)] = self.rewrite(child, original)
            else:
                setattr(node, field, self.rewrite(child, original))


def _context(node: Node) -> str:
    return " ".join(_text(node).split())
