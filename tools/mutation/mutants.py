"""Every mutant of a source file, each under a name that outlasts edits elsewhere in the file."""

import ast
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from tools.mutation.changes import changes

UNTOUCHED_FIELDS = ("annotation", "returns", "bases")
UNTOUCHED_STARTS = ("Text(", "__all__ =", "TYPE_CHECKING =", "if TYPE_CHECKING:")


class Place(NamedTuple):
    """Where a node hangs in its tree."""

    parent: ast.AST
    field: str
    position: int | None

    def put(self, node: ast.AST) -> None:
        if self.position is None:
            setattr(self.parent, self.field, node)
        else:
            getattr(self.parent, self.field)[self.position] = node


@dataclass(frozen=True, eq=False)
class Mutant:
    """One small wrong change to a source file: a node of its syntax tree, and what replaces it."""

    path: str
    name: str
    lines: range
    """Those of its statement, without any block under it."""
    tree: ast.Module
    place: Place
    replacement: ast.AST

    def compiled(self) -> CodeType:
        """Compile the whole module with this change.

        This spoils the tree that a file's mutants share, so it is for a forked process.
        """
        self.place.put(ast.fix_missing_locations(self.replacement))
        return compile(self.tree, str(Path(self.path).resolve()), "exec", dont_inherit=True)


def mutants_of(path: str) -> list[Mutant]:
    tree = ast.parse(Path(path).read_text(encoding="utf-8"))
    found, seen = [], Counter[str]()
    for node, place, scope, statement in _walk(tree, "", None):
        replacements = list(changes(node))
        if place.field in ("test", "ifs") and not isinstance(node, ast.Constant):
            replacements += [ast.Constant(True), ast.Constant(False)]
        for replacement in replacements:
            name = f"{scope or 'module'}: {_wording(node, replacement, place, statement)}"
            seen[name] += 1
            name += f" #{seen[name]}" if seen[name] > 1 else ""
            found.append(Mutant(path, name, _lines(statement), tree, place, ast.copy_location(replacement, node)))
    return found


def _walk(parent: ast.AST, scope: str, within: ast.stmt | None) -> Iterator[tuple[ast.AST, Place, str, ast.stmt]]:
    if isinstance(parent, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        scope = f"{scope}.{parent.name}".lstrip(".")
    for field, value in ast.iter_fields(parent):
        for position, node in enumerate(value) if isinstance(value, list) else [(None, value)]:
            statement = node if isinstance(node, ast.stmt) else within
            if isinstance(node, ast.AST) and statement and field not in UNTOUCHED_FIELDS and not _is_left_alone(node):
                yield node, Place(parent, field, position), scope, statement
                yield from _walk(node, scope, statement)


def _is_left_alone(node: ast.AST) -> bool:
    if isinstance(node, ast.Call | ast.Assign | ast.If):
        return ast.unparse(node).startswith(UNTOUCHED_STARTS)
    return isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))


def _lines(statement: ast.stmt) -> range:
    first = min(node.lineno for node in (statement, *getattr(statement, "decorator_list", ())))
    block = getattr(statement, "body", None)
    last = max(statement.lineno, block[0].lineno - 1) if block else statement.end_lineno or first
    return range(first, last + 1)


def _wording(node: ast.AST, replacement: ast.AST, place: Place, statement: ast.stmt) -> str:
    """The text before and after. A bare value says too little, so it is shown with its name or its surroundings."""
    before, after, parent = ast.unparse(node), ast.unparse(replacement), place.parent
    if isinstance(statement, ast.Assign) and parent is statement.value and isinstance(parent, ast.Tuple):
        names = statement.targets[0]
        if isinstance(names, ast.Tuple) and place.position is not None:
            return f"{ast.unparse(names.elts[place.position])} = {before} -> {after}"
    if isinstance(node, ast.Constant | ast.Attribute) and not hasattr(parent, "body"):
        if isinstance(parent, ast.Dict) and place.field == "values" and (key := parent.keys[place.position or 0]):
            return f"{ast.unparse(key)}: {before} -> {after}"
        if (around := ast.unparse(parent).strip()) != before and not isinstance(parent, ast.Dict):
            return f"{before} -> {after} in {around}"
    return f"{before} -> {after}"
