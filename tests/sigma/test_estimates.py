"""What an estimator returns is matched by its labels."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from estavg import EstavgWarning, InputError, NonparametricBootstrap, average
from estavg._sigma.estimates import apply


def returned(value):
    found = apply(lambda data: value, None)
    return {name: np.asarray(value).tolist() for name, value in found.items()}


@pytest.mark.filterwarnings("ignore:Σ is singular")
@pytest.mark.parametrize("kind", [int, float, "Int64", "category"])
def test_shares_are_averaged_by_label_in_any_order(kind):
    values = pd.Series([1] * 20 + [2] * 30 + [3] * 50).astype(kind)
    estimators = {
        "by frequency": lambda s: s.value_counts(normalize=True),
        "by label": lambda s: s.groupby(s, observed=True).size() / len(s),
    }
    estimate = average(values, estimators=estimators, samples=30, rng=1).estimate
    assert estimate["theta"] == pytest.approx([0.5, 0.3, 0.2])


@pytest.mark.parametrize(
    "estimator",
    [
        lambda s: s.value_counts(normalize=True).reindex([3, 1, 2]),
        lambda s: s.rename("count").quantile([0.9, 0.1]),
        lambda s: s.rename("count").rolling(3, min_periods=1).mean(),
        lambda s: (s + s.cumsum() / 99).value_counts(bins=3, sort=False),
    ],
)
def test_a_series_keeps_the_order_that_it_was_given(estimator):
    values = pd.Series([1, 2, 2, 3, 3, 3] * 15)
    result = average(values, estimators={"e": estimator}, samples=20, rng=1)
    assert result.estimate["theta"] == pytest.approx(estimator(values).to_numpy())


@pytest.mark.filterwarnings("ignore:Σ is singular")
@pytest.mark.parametrize(
    "labels",
    [[3, 1, 2], [0.75, 0.25, 0.5], [0.25, 0.5, 0.75], [(1, 2), (1, 1), (0, 3)]],
)
def test_each_series_and_each_sample_takes_the_order_of_the_first(labels):
    def means(x):
        return pd.Series(x.mean(axis=0), pd.Index(labels))

    x = np.random.default_rng(0).normal(size=(50, 3))
    estimators = {"plain": means, "ranked": lambda x: means(x).sort_values()}
    result = average(x, estimators=estimators, samples=300, rng=1)
    assert result.estimate["theta"] == pytest.approx(x.mean(axis=0))
    assert result.sigma["ranked", "ranked"] == pytest.approx(
        result.sigma["plain", "plain"]
    )


def test_series_with_other_labels_are_pointed_out():
    estimators = {
        "a": lambda x: pd.Series([1.0, 2.0], [1, 2]),
        "b": lambda x: pd.Series([2.0, 3.0], [2, 3]),
    }
    with pytest.warns(EstavgWarning) as caught:
        average(np.arange(9.0), estimators=estimators, samples=20)
    assert any("labels [2, 3], and the first [1, 2]" in str(w.message) for w in caught)


@pytest.mark.parametrize("container", [np.asarray, pd.Series])
def test_a_value_for_each_row_goes_by_position(container):
    x = container(np.random.default_rng(0).normal(size=40))
    labelled, bare = (
        average(x, estimators={"sorted": f}, samples=20, rng=1)
        for f in (lambda x: pd.Series(x).sort_values(), np.sort)
    )
    assert labelled.estimate["theta"].tolist() == sorted(x)
    assert labelled.mse == bare.mse


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (pd.Series([5.0, 4.0]), {"theta": [5, 4]}),
        (pd.Series([5.0, 4.0], [1, 0]), {"theta": [5, 4]}),
        (pd.Series([5.0, 4.0], [0.25, 0.75]), {"theta": [5, 4]}),
        (pd.Series([5.0, 4.0], [0.75, 0.25]), {"theta": [5, 4]}),
        (pd.Series([2, 1, 2]).value_counts(), {"theta": [2, 1]}),
        (pd.Series([1.0, 2.0], [7, 7]), {"theta": [1, 2]}),
        ({"n": pd.Series(list("abb")).value_counts()}, {"n": [2, 1]}),
        ({"beta": pd.Series({"const": 1.0, "age": 2.0})}, {"beta": [1, 2]}),
        ({"a": 2.0, "converged": np.True_}, {"a": 2}),
        ({"rejected": True}, {"rejected": 1}),
    ],
)
def test_labels_and_flags(value, expected):
    assert returned(value) == expected


def test_a_fit_of_scipy_gives_its_parameters():
    x = np.array([3.0, 4, 6, 7])
    fit = stats.fit(
        stats.norm,
        x,
        [(0, 10), (0.1, 5)],
        optimizer=lambda f, bounds, **_: optimize.minimize(f, [4, 1], bounds=bounds),
    )
    assert returned(fit) == pytest.approx({"loc": 5, "scale": 2.5**0.5}, rel=1e-4)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (pd.Series([1.0, 2.0], ["a", "a"]), "repeats 'a'"),
        (optimize.OptimizeResult(x=1.0, message="fine"), "field 'message'"),
    ],
)
def test_what_cannot_be_matched_is_refused(value, message):
    with pytest.raises(InputError, match=message):
        returned(value)


def test_two_groups_of_two_paired_samples_are_matched_by_label():
    y, g = np.tile([0.0, 10.0], 20), np.tile([1, 2], 20)
    estimators = {"e": lambda d: pd.Series(d[0]).groupby(d[1], sort=False).mean()}
    sigma = NonparametricBootstrap(20, paired=True)
    with pytest.warns(EstavgWarning, match="Σ is zero"):
        assert (
            average((y, g), estimators=estimators, sigma=sigma, rng=1).mse["theta"] == 0
        )


@pytest.mark.parametrize(
    "estimator",
    [
        lambda s: s.groupby(pd.qcut(s, 3), observed=True).mean(),
        lambda s: s.sort_values().iloc[[10, 20, 30]],
    ],
)
def test_labels_that_a_sample_has_anew_go_by_position(estimator):
    x = pd.Series(np.random.default_rng(0).normal(size=40))
    labelled, bare = (
        average(x, estimators={"e": f}, samples=20, rng=1).mse
        for f in (estimator, lambda s: estimator(s).to_numpy())
    )
    assert labelled == bare


@pytest.mark.filterwarnings("ignore:Σ is singular")
@pytest.mark.parametrize("labels", [None, ["Intercept", "age"]])
def test_labels_that_do_not_contradict_the_first_go_by_position(labels):
    x = np.arange(20.0).reshape(10, 2)
    estimators = {
        "a": lambda x: {"beta": pd.Series(x.mean(axis=0), ["const", "age"])},
        "b": lambda x: {"beta": pd.Series(x.mean(axis=0), labels)},
    }
    result = average(x, estimators=estimators, samples=20, rng=1)
    assert result.estimate["beta"] == pytest.approx([9, 10])


@pytest.mark.filterwarnings("ignore:Σ is singular")
@pytest.mark.parametrize("labels", [range(12), range(100, 112)])
def test_a_series_as_long_as_the_data_is_matched_by_label(labels):
    result = average(
        pd.Series(10.0 * np.random.default_rng(0).permutation(12), labels),
        estimators={"plain": lambda x: x, "ranked": lambda x: x.sort_values()},
        simulate=lambda p, like, rng: pd.Series(rng.normal(p["theta"]), like.index),
        samples=50,
        rng=1,
    )
    assert result.sigma["ranked", "ranked"] == pytest.approx(12, rel=0.2)
