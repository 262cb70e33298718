"""What a researcher would use in our place: TSFEL for features, and scikit-activeml for the loop."""

import warnings
from collections.abc import Sequence

import numpy as np
import tsfel
from joblib import Parallel, delayed
from skactiveml.classifier import SklearnClassifier
from skactiveml.pool import UncertaintySampling
from sklearn.cluster import KMeans
from sklearn.ensemble import RandomForestClassifier

from har_al.distances.kmeans import POINTS_PER_CENTRE

OF_SAMPLES = (
    "calc_mean calc_var calc_std skewness kurtosis rms calc_min calc_max interq_range median_abs_deviation hist_mode"
    " zero_cross autocorr slope"
)
OF_SAMPLES_AND_RATE = (
    "average_power calc_centroid fundamental_frequency median_frequency max_frequency spectral_roll_on"
    " spectral_roll_off max_power_spectrum spectral_centroid spectral_spread spectral_skewness spectral_kurtosis"
    " spectral_slope spectral_decrease spectral_distance spectral_variation"
)


def tsfel_features(signals: np.ndarray, rate: float, threads: int) -> np.ndarray:
    """The features of `Classic`, in another order, for windows shaped (window, channel, time).

    The functions are called directly, which spares TSFEL the time that its own extractor spends on pandas.
    """
    shares = Parallel(threads)(delayed(_features)(share, rate) for share in np.array_split(signals, threads))
    return np.nan_to_num(np.concatenate(shares))


def _features(signals: np.ndarray, rate: float) -> np.ndarray:
    calls = [(getattr(tsfel, name), ()) for name in OF_SAMPLES.split()]
    calls += [(getattr(tsfel, name), (rate,)) for name in OF_SAMPLES_AND_RATE.split()]
    with warnings.catch_warnings(action="ignore"):
        rows = [[call(signal, *more) for signal in window for call, more in calls] for window in signals.astype(float)]
    return np.array(rows, dtype=float)


class ForestLoop:
    """scikit-learn's default forest with margin sampling, behind the same `ask` and `tell` as ours."""

    def __init__(self, features: np.ndarray, classes: Sequence[str], threads: int) -> None:
        self.features, self.classes, self.labels = features, list(classes), np.full(len(features), np.nan)
        forest = RandomForestClassifier(n_jobs=threads, random_state=0)
        self.model = SklearnClassifier(forest, classes=range(len(classes)), random_state=0)
        self.strategy = UncertaintySampling("margin_sampling", random_state=0)

    @property
    def answers(self) -> int:
        return int(np.isfinite(self.labels).sum())

    def tell(self, ids: Sequence[int], labels: Sequence[str]) -> None:
        self.labels[list(ids)] = [self.classes.index(label) for label in labels]

    def ask(self, n: int) -> list[int]:
        return self.strategy.query(self.features, self.labels, self.fitted(), fit_clf=False, batch_size=n).tolist()

    def fitted(self) -> SklearnClassifier:
        return self.model.fit(self.features, self.labels)


class SampledKMeans:
    """scikit-learn's k-means, doing the work that ours does. By default it would converge on all the points."""

    def __init__(self, n_clusters: int, random_state: int = 0) -> None:
        self.means = KMeans(n_clusters, init="random", n_init=1, max_iter=10, random_state=random_state)
        self.random, self.size = np.random.default_rng(random_state), max(1000, POINTS_PER_CENTRE * n_clusters)

    def fit_predict(self, points: np.ndarray) -> np.ndarray:
        return self.means.fit(points[self.random.permutation(len(points))[: self.size]]).predict(points)
