"""Two ways to put mutated code into a process that has already imported the true code."""

import gc
import importlib.util
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType


def functions_of(path: str) -> list[FunctionType]:
    """Every function object in this process whose code comes from this source file."""
    file = str(Path(path).resolve())
    return [each for each in gc.get_objects() if type(each) is FunctionType and each.__code__.co_filename == file]


def swap_bodies(functions: list[FunctionType], module: CodeType) -> None:
    """Give these functions the mutated module's code, so that whoever holds one gets the mutant.

    This is the quick way, for code that runs only when it is called.
    """
    bodies = {(code.co_qualname, code.co_firstlineno): code for code in _nested(module)}
    for function in functions:
        true = function.__code__
        if "<" not in true.co_qualname:
            function.__code__ = bodies[true.co_qualname, true.co_firstlineno]


def forget_from(paths: list[str]) -> None:
    """Forget these modules, and all of the project's that were loaded after them and so may hold their names."""
    names, top, is_later = {_module_name(path) for path in paths}, Path.cwd(), False
    for name, module in list(sys.modules.items()):
        is_later |= name in names
        if is_later and getattr(module, "__file__", None) == f"{top}/{name.replace('.', '/')}.py":
            del sys.modules[name]
            package, _, last = name.rpartition(".")
            if package in sys.modules:
                vars(sys.modules[package]).pop(last, None)


def import_instead(path: str, code: CodeType) -> None:
    """Import mutated code in place of a module.

    This is the slow way, for code that runs on import. The tests then have to be collected afresh.
    """
    forget_from([path])
    name = _module_name(path)
    spec = importlib.util.spec_from_file_location(name, code.co_filename)
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    exec(code, vars(module))


def _module_name(path: str) -> str:
    return ".".join(Path(path).with_suffix("").parts)


def _nested(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _nested(constant)
