"""The adapter for methods written for version 0.1.0, which had class flags in place of roles.

A flag that a class sets decides its role, and a flag that it leaves alone answers from its roles.
"""

import functools
import inspect
from typing import Any, ClassVar

# For each role: its flag, and the values of that flag which mean it.
_FLAGS: dict[str, tuple[str, tuple[Any, ...]]] = {
    "Baseline": ("rate_aware", (False,)),
    "MakesFeatures": ("own_features", (True,)),
    "Prepares": ("prepares", ("alone", "after a pass")),
    "PreparesAfterAPass": ("prepares", ("after a pass",)),
    "ReadsRate": ("reads_rate", (True,)),
    "ScoresHypotheses": ("has_score", (True,)),
    "StartsFlat": ("has_parent", (False,)),
    "Trains": ("reads_data", (True,)),
}


class _FromRoles:
    """A flag that the class has not set."""

    def __init__(self, otherwise: Any) -> None:
        self.otherwise = otherwise

    def __set_name__(self, owner: type, name: str) -> None:
        self.flag = name

    def __get__(self, method: object, kind: type) -> Any:
        for base in kind.__mro__:
            if base.__module__ == "asrkit.methods.roles" and base.__name__ in _FLAGS:
                flag, values = _FLAGS[base.__name__]
                if flag == self.flag:
                    return values[0]
        return self.otherwise


class Flags:
    rate_aware: ClassVar[Any] = _FromRoles(True)
    has_parent: ClassVar[Any] = _FromRoles(True)
    reads_data: ClassVar[Any] = _FromRoles(False)
    reads_rate: ClassVar[Any] = _FromRoles(False)
    own_features: ClassVar[Any] = _FromRoles(False)
    prepares: ClassVar[Any] = _FromRoles("")
    has_score: ClassVar[Any] = _FromRoles(False)


def role_by_flag(kind: type, role: type) -> Any:
    """Whether `kind` has `role`, if it sets that role's flag. Otherwise its base classes decide."""
    if role.__name__ not in _FLAGS or role.__module__ != "asrkit.methods.roles" or not hasattr(kind, "has_parent"):
        return NotImplemented
    flag, values = _FLAGS[role.__name__]
    stated = inspect.getattr_static(kind, flag)
    return NotImplemented if isinstance(stated, _FromRoles) else stated in values


class _Adapted(dict[str, Any]):
    """Models whose entry "" was put there by this module, and so yields to a new `parent`."""


def keep_parent_among_models(task: Any) -> None:
    """A task's parent can be given and read as `models[""]`."""
    if "" in task.models and not isinstance(task.models, _Adapted):
        object.__setattr__(task, "parent", task.models[""])
    if task.parent is not None:
        object.__setattr__(task, "models", _Adapted({**task.models, "": task.parent}))


def add_flags(base: Any) -> None:
    """Give the classes of `methods/base.py` the flags, as class variables that pydantic lets a subclass set."""
    for flag in Flags.__annotations__:
        setattr(base.Method, flag, vars(Flags)[flag])
        for kind in (base.Method, base.Reestimation):
            kind.__class_vars__.add(flag)


def let_flags_decide_roles(roles: Any) -> None:
    roles.Role.__subclasshook__ = classmethod(lambda role, kind: role_by_flag(kind, role))


def add_parent_to_models(tasks: Any) -> None:
    initialise = tasks.Training.__init__

    @functools.wraps(initialise)
    def with_parent(task: Any, *arguments: Any, **keywords: Any) -> None:
        initialise(task, *arguments, **keywords)
        keep_parent_among_models(task)

    tasks.Training.__init__ = with_parent
