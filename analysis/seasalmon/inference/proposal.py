"""A mixture of normal distributions, fitted to particles, from which the sampler proposes moves.

Points are columns here (parameter, point), so that NumPy's inner loops run along the long axis.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

EM_ITERATIONS = 5
MOST_POINTS_PER_PARAMETER = 250  # more would slow the fit and hardly improve it
LEAST_POINTS_PER_PARAMETER = 12  # for each component
EVEN_WEIGHT = 0.2  # shared equally, so that a peak with few particles is proposed often enough
WIDE_WEIGHT, WIDE_VARIANCE_RATIO = 0.05, 3.0  # one wide component keeps the tails within reach


@dataclass(frozen=True)
class Mixture:
    weights: np.ndarray  # (component,)
    means: np.ndarray  # (component, parameter, 1)
    roots: np.ndarray  # (component, parameter, parameter): Cholesky factors of the covariances
    whiteners: np.ndarray  # their inverses

    @classmethod
    def of(cls, weights: np.ndarray, means: np.ndarray, covariances: np.ndarray) -> Mixture:
        roots = np.linalg.cholesky(covariances)
        return cls(weights / weights.sum(), means, roots, np.linalg.inv(roots))

    def evaluate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Log density up to a constant, and each component's share of it (component, point)."""
        if points.dtype == np.float32:  # too few digits to centre after whitening
            centred = points - self.means.astype(np.float32)
            standard = self.whiteners.astype(np.float32) @ centred
        else:  # one product centres and whitens for every component, in half the time
            affine = np.dstack([self.whiteners, -self.whiteners @ self.means])
            padded = np.vstack([points, np.ones(points.shape[1])])
            standard = (affine.reshape(-1, len(padded)) @ padded).reshape(-1, *points.shape)
        terms = np.einsum("kin,kin->kn", standard, standard)
        log_heights = np.log(self.weights) - np.log(np.einsum("kii->ki", self.roots)).sum(axis=1)
        terms *= -0.5
        terms += log_heights.astype(points.dtype)[:, None]
        peak = terms.max(axis=0)
        terms -= peak
        shares = np.exp(np.maximum(terms, -50, out=terms), out=terms)  # underflow is slow
        total = shares.sum(axis=0)
        shares *= 1 / total
        return peak + np.log(total), shares

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Independent draws."""
        counts = rng.multinomial(count, self.weights)
        blocks = [
            mean + root @ rng.standard_normal((len(mean), size))
            for mean, root, size in zip(self.means, self.roots, counts, strict=True)
        ]
        return np.hstack(blocks).take(rng.permutation(count), axis=1)

    def step(
        self, points: np.ndarray, shares: np.ndarray, size: float, rng: np.random.Generator
    ) -> np.ndarray:
        """A Crank-Nicolson step of `size` (0 to 1) within a component drawn by its `shares`.

        The step is reversible with respect to the mixture, so it is accepted by the same ratio
        as an independent draw.
        """
        component = (shares[:-1].cumsum(axis=0) < rng.random(points.shape[1])).sum(axis=0)
        stepped = np.sqrt(1 - size**2) * points
        for k, (mean, root) in enumerate(zip(self.means, self.roots, strict=True)):
            members = np.flatnonzero(component == k)
            noise = root @ rng.standard_normal((len(mean), len(members)))
            stepped[:, members] += (1 - np.sqrt(1 - size**2)) * mean + size * noise
        return stepped


def fit_mixture(points: np.ndarray, most_components: int, rng: np.random.Generator) -> Mixture:
    """A few rounds of expectation-maximisation. A poor fit slows the sampler, but adds no bias."""
    parameters = len(points)
    chosen = rng.permutation(points.shape[1])[: MOST_POINTS_PER_PARAMETER * parameters]
    points = points.take(chosen, axis=1)
    centre = points.mean(axis=1, keepdims=True)
    overall = np.atleast_2d(np.cov(points))
    overall += np.diag(1e-6 * np.diag(overall) + 1e-20 * centre[:, 0] ** 2 + 1e-200)
    weights, means, covariances = np.ones(1), centre[None], overall[None]

    components = min(most_components, len(chosen) // (LEAST_POINTS_PER_PARAMETER * parameters))
    if components > 1:
        scale = np.sqrt(np.diag(overall))[:, None]
        # Single precision is ample for a fit to standardised points, and twice as fast.
        standard = ((points - centre) / scale).astype(np.float32)
        shares = _scattered_clusters(standard, components, rng)
        for _ in range(EM_ITERATIONS):
            shares = Mixture.of(*_moments(standard, shares)).evaluate(standard)[1]
        weights, means, covariances = _moments(standard, shares)
        weights = (1 - EVEN_WEIGHT) * weights / weights.sum() + EVEN_WEIGHT / components
        means, covariances = centre + scale * means, scale * scale.T * covariances
    return Mixture.of(
        np.append((1 - WIDE_WEIGHT) * weights, WIDE_WEIGHT),
        np.concatenate([means, [centre]]),
        np.concatenate([covariances, [WIDE_VARIANCE_RATIO * overall]]),
    )


def _moments(points: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each component's weight, mean and covariance, from its shares of standardised points."""
    parameters = len(points)
    weights = shares.sum(axis=1) + 1e-9
    means = (shares @ points.T / weights[:, None])[:, :, None]
    scatter = np.empty((len(weights), parameters, parameters))
    for k, share in enumerate(shares):
        deviations = points - means[k]
        scatter[k] = (deviations * share) @ deviations.T
    scatter += 1e-5 * np.eye(parameters) * (1 + scatter)  # rounding must not make it singular
    # A few imaginary points with the pooled covariance keep a small component from collapsing.
    pooled = scatter.sum(axis=0) / weights.sum()
    return weights, means, (scatter + parameters * pooled) / (weights + parameters)[:, None, None]


def _scattered_clusters(points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Membership (cluster, point) around centres far from one another, to find a small peak."""
    distances: list[np.ndarray] = []
    centre = int(rng.integers(points.shape[1]))
    for _ in range(count):
        distances.append(((points - points[:, [centre]]) ** 2).sum(axis=0))
        centre = int(np.min(distances, axis=0).argmax())
    return (np.argmin(distances, axis=0) == np.arange(count)[:, None]).astype(points.dtype)
