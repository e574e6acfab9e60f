"""Find installed plugins, and build what they offer by name."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import pluggy

from .._core.errors import InputError, cause_of, unknown
from .._core.protocols import AnyModel, SigmaEstimator, WeightSolver

hookimpl = pluggy.HookimplMarker("estavg")
"""Marks a plugin's function that offers models, solvers or Σ estimators."""
_hookspec = pluggy.HookspecMarker("estavg")


class Hooks:
    """Each is called once, when a name is first looked up. All answers count."""

    @_hookspec
    def estavg_models(self) -> Mapping[str, Callable[..., AnyModel]]:  # type: ignore[empty-body]
        """Map names to model factories, whose arguments are the model's options."""

    @_hookspec
    def estavg_sigma_estimators(self) -> Mapping[str, Callable[..., SigmaEstimator]]:  # type: ignore[empty-body]
        """Map names to factories of Σ estimators, callable without arguments."""

    @_hookspec
    def estavg_weight_solvers(self) -> Mapping[str, Callable[..., WeightSolver]]:  # type: ignore[empty-body]
        """Map names to factories of weight solvers, callable without arguments."""


_HOOKS = {
    "model": "estavg_models",
    "Σ estimator": "estavg_sigma_estimators",
    "weight solver": "estavg_weight_solvers",
}


@attrs.frozen
class Offer:
    """One named factory, and the distribution that it came from."""

    kind: str
    name: str
    factory: Callable[..., Any]
    source: str


@attrs.frozen
class Registry:
    """What the plugins offer, and why any of them could not be loaded."""

    offers: list[Offer] = attrs.Factory(list)
    failures: dict[str, str] = attrs.Factory(dict)
    versions: dict[str, str] = attrs.Factory(dict)

    def add(self, source: str, load: Callable[[], object]) -> None:
        # A manager for each plugin, so that a fault in one cannot reach another.
        manager = pluggy.PluginManager("estavg")
        manager.add_hookspecs(Hooks)
        try:
            manager.register(load())
            manager.check_pending()
            offers = [
                Offer(kind, name, factory, source)
                for kind, hook in _HOOKS.items()
                for answer in getattr(manager.hook, hook)()
                for name, factory in answer.items()
            ]
            if not offers or not all(callable(offer.factory) for offer in offers):
                raise InputError(
                    "It must have a function marked @estavg.hookimpl, which maps names to "
                    "classes or other factories."
                )
        except (Exception, SystemExit) as error:
            self.failures[source] = cause_of(error)
        else:
            self.offers.extend(offers)

    def names(self, kind: str) -> list[str]:
        return sorted({offer.name for offer in self.offers if offer.kind == kind})

    def find(self, kind: str, name: str) -> Offer:
        """Return the one offer of `name`. In a clash, "source/name" picks one."""
        found = [
            offer
            for offer in self.offers
            if offer.kind == kind
            and name in (offer.name, f"{offer.source}/{offer.name}")
        ]
        if not found:
            broken = "".join(
                f" The plugin {source} failed to load: {cause}"
                for source, cause in self.failures.items()
            )
            raise InputError(f"{unknown(kind, name, self.names(kind))}{broken}")
        if len(found) > 1:
            choices = " or ".join(f"{offer.source}/{offer.name}" for offer in found)
            raise InputError(
                f"Names clash: {len(found)} plugins offer the {kind} {name!r}. "
                f"Ask for {choices}, or uninstall one."
            )
        return found[0]

    def offer_of(self, instance: object) -> Offer | None:
        return next((o for o in self.offers if o.factory is type(instance)), None)


_bundled: dict[str, Callable[[], object]] = {}


def bundle(source: str, plugin: object) -> None:
    """Add a plugin that needs no entry point. Call it before any name is looked up."""
    _bundled[source] = lambda: plugin


@functools.cache
def registry() -> Registry:
    from importlib import metadata

    found = Registry()
    for source, load in _bundled.items():
        found.add(source, load)
    for entry in metadata.entry_points(group="estavg"):
        about = entry.dist.metadata if entry.dist else None
        source = about["Name"] if about else entry.name
        found.add(source, entry.load)
        found.versions[source] = about["Version"] if about else "unknown"
    return found


def _build(kind: str, name: str, /, *args: Any, **options: Any) -> Any:
    factory = registry().find(kind, name).factory
    signature = inspect.signature(factory)
    try:
        signature.bind(*args, **options)
    except TypeError as error:
        raise InputError(
            f"Wrong options for the {kind} {name!r}: {error}. "
            f"It takes: {', '.join(signature.parameters) or '(none)'}."
        ) from None
    try:
        return factory(*args, **options)
    except InputError:
        raise
    except ValueError as error:
        # attrs' validators put their message first, then what they were checking.
        reason = error.args[0] if error.args else error
        raise InputError(f"Wrong options for the {kind} {name!r}: {reason}") from error


def load_model(name: str, /, **options: Any) -> AnyModel:
    """Build an installed model, such as `load_model("thomas", recipe="paper")`.

    Raises `InputError` for an unknown name, listing the installed ones, and for an
    option that the model does not take.
    """
    model: AnyModel = _build("model", name, **options)
    return model


def _resolve(kind: str, choice: Any, protocol: type) -> Any:
    """Accept an object, a name, or a name with a number, as in "subset:3"."""
    if isinstance(choice, str):
        name, colon, number = choice.partition(":")
        if colon and number.isdecimal():
            return _build(kind, name, int(number))
        return _build(kind, choice)
    if isinstance(choice, type) or not isinstance(choice, protocol):
        raise InputError(
            f"A {kind} must be a name or a {protocol.__name__} instance; got "
            f"{choice!r:.60}. The names are: {', '.join(registry().names(kind))}."
        )
    return choice


def as_solver(choice: str | WeightSolver) -> WeightSolver:
    solver: WeightSolver = _resolve("weight solver", choice, WeightSolver)
    return solver


def as_sigma_estimator(choice: str | SigmaEstimator) -> SigmaEstimator:
    estimator: SigmaEstimator = _resolve("Σ estimator", choice, SigmaEstimator)
    return estimator
