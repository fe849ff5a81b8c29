# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel models with analytic Jacobians. Each has channel(θ) and jacobian(θ), for real θ."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._types import ComplexArray, RealArray


class _LinearModel:
    """h = A·x, with θ = (Re x, Im x)."""

    def __init__(self, columns: ComplexArray) -> None:
        self._jacobian: ComplexArray = np.hstack([columns, 1j * columns])

    def parameters(self, coefficients: ArrayLike) -> RealArray:
        """θ for these complex coefficients."""
        values = _checks.complexes("coefficients", coefficients).ravel()
        return np.concatenate([values.real, values.imag])

    def channel(self, theta: ArrayLike) -> ComplexArray:
        values = _checks.reals("theta", theta)
        if values.shape != self._jacobian.shape[1:]:
            raise ValueError(f"theta has shape {values.shape}; expected {self._jacobian.shape[1:]}")
        return self._jacobian @ values

    def jacobian(self, theta: ArrayLike | None = None) -> ComplexArray:
        """The same for every θ."""
        return self._jacobian.copy()


class LeastSquaresModel(_LinearModel):
    """No structure: θ = (Re h, Im h)."""

    def __init__(self, size: int) -> None:
        super().__init__(np.eye(_checks.count("size", size), dtype=complex))


class AngleConstrainedModel(_LinearModel):
    """A ULA whose paths' azimuths are taken as known: θ = (Re β, Im β)."""

    def __init__(
        self, antennas: int, azimuths: ArrayLike, spacing: float = 0.5, polarizations: int = 1
    ) -> None:
        super().__init__(ULAModel(antennas, spacing, polarizations).steering(azimuths))


_ENDS = ("arrival", "departure")
_UNKNOWNS = (*(f"{end}_{angle}" for end in _ENDS for angle in ("azimuth", "elevation")), "delay")


def _positions(name: str, given: ArrayLike) -> RealArray:
    positions = _checks.reals(name, given)
    if positions.ndim != 2 or positions.shape[1] != 3:
        raise ValueError(f"{name} has shape {positions.shape}; expected (antennas, 3)")
    return positions


def _array_response(
    positions: RealArray, azimuths: RealArray, elevations: RealArray
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """Unit-norm steering vectors, and their derivatives by azimuth and by elevation."""
    cos_a, sin_a = np.cos(azimuths), np.sin(azimuths)
    cos_e, sin_e = np.cos(elevations), np.sin(elevations)
    phase = 2j * np.pi * positions
    steering = np.exp(phase @ [cos_e * cos_a, cos_e * sin_a, sin_e]) / np.sqrt(len(positions))
    by_azimuth = phase @ [-cos_e * sin_a, cos_e * cos_a, 0 * cos_e]
    by_elevation = phase @ [-sin_e * cos_a, -sin_e * sin_a, cos_e]
    return steering, by_azimuth * steering, by_elevation * steering


class PhysicalModel:
    """h = Σₗ βₗ · e_r(arrivalₗ) ⊗ e_t(departureₗ) ⊗ e_f(τₗ), each factor of unit norm.

    Positions have shape (antennas, 3), in wavelengths. A direction is the unit vector
    u = (cos el·cos az, cos el·sin az, sin el), an array's response is exp(+j·2π·position·u), and a
    subcarrier's is exp(−j·2π·f·τ), with f in Hz from the carrier and τ in seconds.

    θ holds, path after path, Re β, Im β and then the `unknowns`, chosen from "arrival_azimuth",
    "arrival_elevation", "departure_azimuth", "departure_elevation" and "delay". The others are 0.
    By default, the unknowns are those that the geometry can resolve.

    With two `polarizations`, each transmit position has two antennas, and all of the first
    polarisation come first. A path then has a β on each, and θ has Re β and Im β for both.
    """

    def __init__(
        self,
        transmit_positions: ArrayLike,
        receive_positions: ArrayLike = ((0.0, 0.0, 0.0),),
        frequencies_hz: ArrayLike = (0.0,),
        unknowns: Sequence[str] | None = None,
        polarizations: int = 1,
    ) -> None:
        self.polarizations = _checks.whole_number("polarizations", polarizations, 1, 2)
        self._arrays = (
            _positions("receive_positions", receive_positions),
            _positions("transmit_positions", transmit_positions),
        )
        self._frequencies = _checks.reals("frequencies_hz", frequencies_hz).ravel()
        self.unknowns = self._resolvable() if unknowns is None else tuple(unknowns)
        if len(set(self.unknowns).intersection(_UNKNOWNS)) != len(self.unknowns):
            raise ValueError(f"unknowns is {unknowns!r}; expected distinct names from {_UNKNOWNS}")

    @property
    def shape(self) -> tuple[int, int, int]:
        """(receive antennas, transmit antennas, subcarriers): h is this array, flattened."""
        return (
            len(self._arrays[0]),
            self.polarizations * len(self._arrays[1]),
            len(self._frequencies),
        )

    def _resolvable(self) -> tuple[str, ...]:
        names = []
        for end, positions in zip(_ENDS, self._arrays, strict=True):
            extent = positions - positions.mean(axis=0)
            rank = np.linalg.matrix_rank(extent, tol=1e-9)
            horizontal = np.abs(extent[:, :2]).max() > 1e-9
            if horizontal:
                names.append(f"{end}_azimuth")
            if rank > horizontal:
                names.append(f"{end}_elevation")
        return (*names, "delay") if np.ptp(self._frequencies) > 0 else tuple(names)

    def parameters(self, gains: ArrayLike, *values: ArrayLike, **named: ArrayLike) -> RealArray:
        """θ from the paths' gains, and an array for each unknown: in their order, or by name.

        On two polarisations, the gains are those of all paths on the first, and then on the second.
        """
        given = dict(zip(self.unknowns, values, strict=False)) | named
        if len(values) + len(named) != len(self.unknowns) or set(given) != set(self.unknowns):
            raise ValueError(f"got values for {tuple(given)}; expected {self.unknowns}")
        betas = _checks.complexes("gains", gains).ravel()
        if len(betas) % self.polarizations:
            raise ValueError(f"gains has {len(betas)} entries; expected two for each path")
        rows = betas.reshape(self.polarizations, -1)
        columns = [part for row in rows for part in (row.real, row.imag)]
        for name in self.unknowns:
            columns.append(_checks.reals(name, given[name]).ravel())
            if len(columns[-1]) != rows.shape[1]:
                raise ValueError(f"{name} has {len(columns[-1])} entries and gains {len(betas)}")
        return np.column_stack(columns).ravel()

    def _atoms(
        self, theta: ArrayLike, slopes: Sequence[str]
    ) -> tuple[ComplexArray, list[ComplexArray]]:
        """The gains, as (polarisation, path). Then the unit channel of each gain, followed by the
        derivatives by `slopes`, each as (entry of h, polarisation, path)."""
        parts = 2 * self.polarizations
        flat, width = _checks.reals("theta", theta).ravel(), parts + len(self.unknowns)
        if len(flat) % width:
            raise ValueError(f"theta has {len(flat)} entries; expected {width} for each path")
        betas, rest = np.split(flat.reshape(-1, width).T, [parts])
        gains = betas[::2] + 1j * betas[1::2]
        value = dict.fromkeys(_UNKNOWNS, 0 * betas[0]) | dict(zip(self.unknowns, rest, strict=True))

        factors = []
        derivatives: dict[str, tuple[int, ComplexArray]] = {}
        for axis, end in enumerate(_ENDS):
            names = f"{end}_azimuth", f"{end}_elevation"
            steering, *both = _array_response(self._arrays[axis], value[names[0]], value[names[1]])
            factors.append(steering)
            derivatives |= {name: (axis, slope) for name, slope in zip(names, both, strict=True)}
        phase = -2j * np.pi * self._frequencies[:, np.newaxis]
        factors.append(np.exp(phase * value["delay"]) / np.sqrt(len(phase)))
        derivatives["delay"] = (2, phase * factors[2])

        atoms = []
        for axis, factor in [(0, factors[0]), *(derivatives[name] for name in slopes)]:
            chosen = [*factors[:axis], factor, *factors[axis + 1 :]]
            each = np.einsum("rl,tl,fl,pq->rptfql", *chosen, np.eye(self.polarizations))
            atoms.append(each.reshape(-1, *gains.shape))
        return gains, atoms

    def channel(self, theta: ArrayLike) -> ComplexArray:
        gains, [atoms] = self._atoms(theta, ())
        return atoms.reshape(len(atoms), -1) @ gains.ravel()

    def jacobian(self, theta: ArrayLike) -> ComplexArray:
        gains, [atoms, *slopes] = self._atoms(theta, self.unknowns)
        by_gains = (unit * own for own in atoms.swapaxes(0, 1) for unit in (1, 1j))
        by_places = ((slope * gains).sum(axis=1) for slope in slopes)
        columns: ComplexArray = np.stack([*by_gains, *by_places], axis=2)
        return columns.reshape(len(atoms), -1)


class ULAModel(PhysicalModel):
    """h = Σₗ βₗ·e(φₗ) from a ULA to one antenna: θ = `parameters(gains, azimuths)`."""

    def __init__(self, antennas: int, spacing: float = 0.5, polarizations: int = 1) -> None:
        offsets = np.arange(_checks.count("antennas", antennas)) - (antennas - 1) / 2
        positions = np.outer(offsets, [0, _checks.positive("spacing", spacing), 0])
        super().__init__(positions, unknowns=["departure_azimuth"], polarizations=polarizations)

    def steering(self, azimuths: ArrayLike) -> ComplexArray:
        """A column for each gain: shape (N, P·L)."""
        angles = _checks.radians("azimuths", azimuths).ravel()
        each = _array_response(self._arrays[1], angles, 0 * angles)[0]
        return np.asarray(np.kron(np.eye(self.polarizations), each), complex)
