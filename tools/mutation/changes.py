"""The small wrong changes that can be made to one node of a syntax tree."""

import ast
import copy
import re
from collections.abc import Iterator
from typing import Any

COMPARISONS = [(ast.Lt, ast.GtE), (ast.Gt, ast.LtE), (ast.Eq, ast.NotEq), (ast.Is, ast.IsNot), (ast.In, ast.NotIn)]
BOUNDARIES = [(ast.Lt, ast.LtE), (ast.Gt, ast.GtE)]
OPERATORS = [(ast.Add, ast.Sub), (ast.Mult, ast.Div), (ast.BitAnd, ast.BitOr), (ast.And, ast.Or)]
FUNCTIONS = [("min", "max"), ("any", "all")]
PRESSURES = [("line_mpa", "cylinder_mpa")]
PARTS = [*PRESSURES, ("line_c", "cylinder_c"), ("flow_kg_min", "total_kg"), ("inlet", "vent"), ("cylinder", "vent")]
MEASURED = re.compile(r"\d\.\d| / |(_(s|mpa|c|k|g|kg|l|pct|kg_min)|share|\.value|seconds)\b", re.IGNORECASE)
"""What marks a real number, which never falls exactly on a boundary. The rest are counts and sets."""


def changes(node: ast.AST) -> Iterator[ast.AST]:
    """Yield each wrong node that could stand in this node's place."""
    yield from _operations(node)
    yield from _values(node)
    if isinstance(node, ast.Return) and node.value and ast.unparse(node.value) != "None":
        yield ast.Return(ast.Constant(None))
    elif _can_be_deleted(node):
        yield ast.Pass()


def _operations(node: ast.AST) -> Iterator[ast.AST]:
    match node:
        case ast.Compare(ops=ops):
            pairs = COMPARISONS if MEASURED.search(ast.unparse(node)) else [*COMPARISONS, *BOUNDARIES]
            for at, op in enumerate(ops):
                for other in _partners(type(op), pairs):
                    yield _with(node, ops=[*ops[:at], other(), *ops[at + 1 :]])
        case ast.BinOp() | ast.AugAssign() | ast.BoolOp():
            for other in _partners(type(node.op), OPERATORS):
                yield _with(node, op=other())
        case ast.UnaryOp(op=ast.Not()):
            yield node.operand
    if isinstance(node, ast.BoolOp):
        for dropped in node.values:
            rest = [value for value in node.values if value is not dropped]
            yield _with(node, values=rest) if len(rest) > 1 else rest[0]


def _values(node: ast.AST) -> Iterator[ast.AST]:
    match node:
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield from map(ast.Constant, (2 * value, value // 2) if value else (1,))
        case ast.Constant(value=float(value)):
            yield from map(ast.Constant, (2 * value, value / 2) if value else (1.0,))
        case ast.Constant(value=str(value)):
            yield from map(ast.Constant, _partners(value, PARTS)[:1])
        case ast.Attribute(ctx=ast.Load()):
            yield from (_with(node, attr=other) for other in _partners(node.attr, PRESSURES))
        case ast.Call(func=ast.Name(id=name)):
            yield from (_with(node, func=ast.Name(other, ast.Load())) for other in _partners(name, FUNCTIONS))


def _can_be_deleted(node: ast.AST) -> bool:
    match node:
        case ast.Expr():
            return isinstance(node.value, ast.Call | ast.Await | ast.Yield | ast.YieldFrom)
        case ast.Assign():
            return any(isinstance(part, ast.Attribute | ast.Subscript) for t in node.targets for part in ast.walk(t))
        case ast.AnnAssign():
            return isinstance(node.target, ast.Attribute)
        case ast.Return():
            return node.value is None
    return isinstance(node, ast.AugAssign | ast.Raise | ast.Break | ast.Continue)


def _partners(one: object, pairs: list[Any]) -> list[Any]:
    return [second if one == first else first for first, second in pairs if one in (first, second)]


def _with(node: ast.AST, **fields: object) -> ast.AST:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed
