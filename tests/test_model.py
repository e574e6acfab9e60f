"""A fault inside a model's member is never taken for a missing capability."""

import numpy as np
import pytest

import estavg

X = np.random.default_rng(0).normal(size=30)


class Centre:
    @property
    def estimators(self):
        return {"mean": np.mean, "median": np.median}

    def simulate(self, parameters, like, rng):
        return rng.normal(parameters["theta"], 1, len(like))


def with_typo(name):
    return type("Faulty", (Centre,), {name: property(lambda self: estavg.Convexx())})()


@pytest.mark.parametrize(
    "name", ["default_weights", "default_sigma", "default_foreign", "estimators"]
)
def test_a_fit_shows_it(name):
    with pytest.raises(estavg.InputError, match=f"{name} of the model Faulty.*Convexx"):
        estavg.average(X, with_typo(name), samples=20)


@pytest.mark.parametrize("name", ["default_weights", "export_suffix", "scenarios"])
def test_check_model_finds_it_even_where_no_fit_reads_it(name):
    with pytest.raises(AssertionError, match=f"{name} of the model Faulty.*Convexx"):
        estavg.testing.check_model(with_typo(name), X)


def test_a_wrapper_lacks_what_its_model_lacks():
    class Wrapper(Centre):
        def __getattr__(self, name):
            return getattr(Centre(), name)

    wrapped, plain = (
        estavg.average(X, m(), samples=20, rng=1) for m in (Wrapper, Centre)
    )
    assert wrapped.estimate == plain.estimate
