"""The base of every estimator, and the functions through which one gets what it has learned."""

import copy
import functools
import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from harken._base.checks import InputError, warn


class Component:
    """Follows scikit-learn: the constructor stores each setting under its own name, and learned
    values are attributes that end in ``_``."""

    fitted_with_: dict[str, Any]  # the settings that the last fit depended on

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The settings by name and, if ``deep``, those of their own as ``model__alpha``."""
        found = {name: getattr(self, name) for name in setting_names(type(self))}
        for name, part in list(found.items()) if deep else ():
            if _has_settings(part):
                found |= {f"{name}__{key}": value for key, value in part.get_params().items()}
        return found

    def set_params(self, **settings: Any) -> Self:
        """Change any of what `get_params` names, as in scikit-learn. Fit again afterwards."""
        known = setting_names(type(self))
        for key in sorted(settings, key=lambda key: key.count("__")):  # a part before its settings
            name, _, inner = key.partition("__")
            if name not in known or (inner and not _has_settings(getattr(self, name))):
                raise InputError(f"{type(self).__name__} has no setting {key!r}: {list(known)}")
            if inner:
                getattr(self, name).set_params(**{inner: settings[key]})
            else:
                setattr(self, name, settings[key])
        return self

    def clone(self, **changes: Any) -> Self:
        """An unfitted copy, with some settings changed."""
        unfitted = copy.copy(self)
        forget(unfitted)
        settings = {
            name: value.clone() if isinstance(value, Component) else copy.deepcopy(value)
            for name, value in unfitted.get_params(deep=False).items()
        }
        return type(self)(**settings | changes)

    @property
    def fitted(self) -> bool:
        return bool(learned_names(self))

    def __repr__(self) -> str:
        stored = (name for name in setting_names(type(self)) if hasattr(self, name))
        shown = ", ".join(f"{name}={_shown(getattr(self, name))}" for name in stored)
        return f"{type(self).__name__}({shown})" + (" [fitted]" if self.fitted else "")


class Searchable(Component):
    """A component that scikit-learn's searches accept. Its samples are labelled recordings."""

    def __sklearn_clone__(self) -> Self:
        return self.clone()

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags

        inputs = InputTags(two_d_array=False)
        return Tags(estimator_type=None, target_tags=TargetTags(required=False), input_tags=inputs)

    def __sklearn_is_fitted__(self) -> bool:
        return self.fitted


C = TypeVar("C", bound=Component)
M = TypeVar("M", bound=NamedTuple)

_AROUND_FIT = "_harken_around_fit"

_signature = functools.cache(inspect.signature)  # it is slow beside a short track


def setting_names(cls: type) -> tuple[str, ...]:
    parameters = _signature(cls).parameters.values()
    return tuple(p.name for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))


def built_in_class(component: Component) -> type[Component]:
    """The component's class or, for a user's subclass, the nearest base that is harken's.

    A class of harken's that says it is ``_as_a_users`` counts as a user's subclass.
    """
    ours = (base for base in type(component).__mro__ if base.__module__.startswith("harken."))
    return next(base for base in ours if "_as_a_users" not in vars(base))


def overrides(component: Component, member: str) -> bool:
    """Whether the component is of a user's subclass that replaces this method or property."""
    return getattr(type(component), member) is not getattr(built_in_class(component), member)


def learned_names(component: Component) -> list[str]:
    return [name for name in vars(component) if name.endswith("_") and not name.startswith("_")]


def set_learned(component: Component, *models: NamedTuple) -> None:
    """Give the component an attribute ``name_`` for each field of the models."""
    for model in models:
        for name, value in model._asdict().items():
            setattr(component, f"{name}_", value)


def with_learned(component: C, *models: NamedTuple) -> C:
    """`set_learned` on a shallow copy."""
    copied = copy.copy(component)
    set_learned(copied, *models)
    return copied


def get_learned(component: Component, model: type[M]) -> M:
    """The inverse of `set_learned`. Fields that the component lacks keep their defaults."""
    present = [name for name in model._fields if hasattr(component, f"{name}_")]
    make: Callable[..., M] = model
    return make(**{name: getattr(component, f"{name}_") for name in present})


@contextmanager
def restored_on_error(*objects: object) -> Iterator[None]:
    """If the block fails or is interrupted, the objects get back the attributes that they had."""
    states = [(vars(one), dict(vars(one))) for one in objects if hasattr(one, "__dict__")]
    try:
        yield
    except BaseException:
        for state, before in states:
            state.clear()
            state.update(before)
        raise


@contextmanager
def fitting(component: Component, watched: Iterable[str] | None = None) -> Iterator[None]:
    """Wrap a fit, so that it starts from nothing and changes nothing if it fails.

    `changed_settings` then reports on the ``watched`` settings, which by default are all.
    """
    with restored_on_error(component):
        for name in learned_names(component):
            delattr(component, name)
        yield
    if component.fitted:
        names = setting_names(built_in_class(component)) if watched is None else watched
        component.fitted_with_ = {name: getattr(component, name) for name in names}


@contextmanager
def afresh(part: object) -> Iterator[None]:
    """Wrap the fit of a user's part, which may train a model that its constructor built.

    It starts from what the part was before its first fit, and `forget` returns to that.
    """
    forget(part)
    state = getattr(part, "__dict__", {})
    before = copy.deepcopy(state)
    yield
    state[_AROUND_FIT] = before, dict(state)


def forget(part: object) -> None:
    """Undo a fit that `afresh` wrapped. Settings that were changed since stay changed."""
    state = getattr(part, "__dict__", {})
    before, after = state.pop(_AROUND_FIT, ({}, {}))
    before = copy.deepcopy(before)
    for name in [name for name in after if name in state and state[name] is after[name]]:
        fitted = state.pop(name)
        if name in before:
            state[name] = before[name]
            if _has_settings(fitted) and type(fitted) is type(before[name]):
                settings, plain = fitted.get_params().items(), str | int | float | None
                state[name].set_params(**{k: v for k, v in settings if isinstance(v, plain)})


def _has_settings(value: object) -> bool:
    return hasattr(value, "get_params") and not isinstance(value, type)


def changed_settings(component: Component) -> list[str]:
    """The settings that the fit depends on, and that have been changed since."""
    return [
        name
        for name, value in getattr(component, "fitted_with_", {}).items()
        if getattr(component, name) is not value
        and not np.array_equal(getattr(component, name), value)
    ]


def warn_if_changed(component: Component) -> None:
    if changed := changed_settings(component):
        warn(
            f"{' and '.join(changed)} of {type(component).__name__} changed after the fit, so what "
            "was learned and validated may no longer hold: call fit again"
        )


def check_fitted(component: Component) -> None:
    """Refuse a component that is not fitted, and `warn_if_changed`."""
    if not component.fitted:
        raise InputError(f"{type(component).__name__} is not fitted: call fit first")
    warn_if_changed(component)


def _shown(value: object) -> str:
    return f"<array {value.shape}>" if isinstance(value, np.ndarray) else repr(value)
