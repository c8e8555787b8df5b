"""A linear mixed model with a random intercept per animal, and standard errors that do not rest on it.

The model says how much each value weighs, so that an animal with a missing recording still counts. Injury widens the
spread, so the errors come from each animal's own residuals: they are Bell and McCaffrey's (2002) cluster-robust ones.
statsmodels' `MixedLM` gives the same estimates, but has no such errors, and is too slow for hundreds of parameters.
"""

import numpy as np
from scipy import optimize
from scipy.sparse.csgraph import connected_components

from napari_rodent_vision.study.contrasts import Fit

_COLLINEAR = 1e-5  # share of the design's largest singular value; with less, its inverse is mostly rounding
_SPARE_VALUES = 2  # beyond one per estimate, without which a fit has no spread to speak of
_LEAST_REPEATS = 3  # values beyond one per animal; fewer say nothing about how alike an animal's values are
_LOG_RATIO_RANGE = (-12.0, 12.0)  # of the variance between animals over that within; its ends are as 0 and infinity
_LOG_RATIO_TOLERANCE = 1e-4  # which moves an estimate by far less than anyone reports
_SINGULAR = 1e-14  # share of the largest eigenvalue, under which one is rounding


def fit(values: np.ndarray, cells: np.ndarray, animals: np.ndarray, covariates: np.ndarray) -> Fit | None:
    """Fit a mean for each cell and a slope for each covariate, by restricted maximum likelihood (REML).

    `cells` numbers each value's from 0, and `animals` tells whose it is. Returns None if the values are too few.
    """
    in_cell = _indicators(cells)
    of_animal = _indicators(np.unique(animals, return_inverse=True)[1])
    design = np.column_stack([in_cell, covariates])
    estimate_count = design.shape[1]
    if len(values) < estimate_count + _SPARE_VALUES:
        return None
    if np.linalg.matrix_rank(design, rtol=_COLLINEAR) < estimate_count:
        return None

    ratio = _variance_ratio(values, design, of_animal)
    whitened_design = _whitened(design, of_animal, ratio)
    model_covariance = np.linalg.inv(whitened_design.T @ whitened_design)
    weights = _whitened(whitened_design, of_animal, ratio) @ model_covariance  # of each value in each estimate
    estimates = weights.T @ values
    residuals = values - design @ estimates

    shared_animals = in_cell.T @ of_animal @ of_animal.T @ in_cell
    _, stratum_of_cell = connected_components(shared_animals)
    leverage = np.einsum("ij,ij->i", design, weights)
    cell_freedom = (1 - leverage) @ in_cell
    return Fit(
        estimates=estimates,
        design=design,
        residuals=residuals,
        adjusted_weights=_adjusted(weights, design, model_covariance, of_animal, ratio),
        model_covariance=model_covariance,
        variance_ratio=ratio,
        of_animal=of_animal,
        strata=stratum_of_cell[cells[of_animal.argmax(axis=0)]],
        variances=residuals**2 @ in_cell / cell_freedom,
        cell_freedom=cell_freedom,
        size=float(np.abs(values).max()),
    )


def _indicators(numbers: np.ndarray) -> np.ndarray:
    """Return a column for each number from 0, which is 1 in the rows that have that number."""
    return np.eye(numbers.max() + 1)[numbers]


def _whitened(columns: np.ndarray, of_animal: np.ndarray, ratio: float) -> np.ndarray:
    """Take off each animal's rows as much of their mean as leaves them independent under the model."""
    counts = of_animal.sum(axis=0)
    shares = 1 - (1 + counts * ratio) ** -0.5
    return columns - of_animal @ ((shares / counts)[:, np.newaxis] * (of_animal.T @ columns))


def _variance_ratio(values: np.ndarray, design: np.ndarray, of_animal: np.ndarray) -> float:
    """Return the REML estimate of the variance between animals, over that within an animal."""
    value_count, animal_count = of_animal.shape
    if value_count - animal_count < _LEAST_REPEATS:
        return 0.0
    counts = of_animal.sum(axis=0)
    columns = np.column_stack([design, values - values.mean()])
    freedom = value_count - design.shape[1]

    def deviance(log_ratio: float) -> float:
        ratio = np.exp(log_ratio)
        triangle = np.linalg.qr(_whitened(columns, of_animal, ratio), mode="r")
        log_squares = np.log(np.diag(triangle) ** 2 + np.finfo(float).tiny)  # the last is that of the residuals
        return float(np.log1p(counts * ratio).sum() + log_squares[:-1].sum() + freedom * log_squares[-1])

    options = {"xatol": _LOG_RATIO_TOLERANCE}
    best = optimize.minimize_scalar(deviance, bounds=_LOG_RATIO_RANGE, method="bounded", options=options)
    return float(np.exp(best.x))


def _adjusted(
    weights: np.ndarray, design: np.ndarray, model_covariance: np.ndarray, of_animal: np.ndarray, ratio: float
) -> np.ndarray:
    """Enlarge each animal's weights by as much as the fit has shrunk its residuals. This is the correction CR2."""
    adjusted = np.empty_like(weights)
    counts = of_animal.sum(axis=0).astype(int)
    for count in np.unique(counts):
        _, animal_by_animal = np.nonzero(of_animal.T[counts == count])
        rows = animal_by_animal.reshape(-1, count)  # (animals, values)
        of_values = np.eye(count) + ratio
        of_residuals = of_values - design[rows] @ model_covariance @ design[rows].mT
        root = _matrix_power(of_values, 0.5)
        adjusted[rows] = root @ _matrix_power(root @ of_residuals @ root, -0.5) @ root @ weights[rows]
    return adjusted


def _matrix_power(matrices: np.ndarray, power: float) -> np.ndarray:
    """Return a power of symmetric matrices. A direction in which one is singular stays 0."""
    eigenvalues, eigenvectors = np.linalg.eigh(matrices)
    is_regular = eigenvalues > _SINGULAR * np.maximum(eigenvalues[..., -1:], 1)
    powers = is_regular * np.where(is_regular, eigenvalues, 1) ** power
    return (eigenvectors * powers[..., np.newaxis, :]) @ eigenvectors.mT
