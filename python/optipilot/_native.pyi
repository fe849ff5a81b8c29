# SPDX-License-Identifier: GPL-3.0-or-later
# The types and the documentation of the compiled module. _signatures.py hands both to help().

from collections.abc import Callable, Iterable
from typing import Any, type_check_only

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike, NDArray

from ._own import Choice
from ._settings import StationSettings, TrackerSettings
from ._types import ComplexArray, RealArray, Samples
from .files import Calibration

ANTENNA_LIMIT: int
PATH_LIMIT: int
FIRST_IN_USE_FRAME: int
DELAY_LIMIT: int
USER_LIMIT: int
LEAD_LENGTH: int
SAMPLES_PER_SYMBOL: int
CODING_SCHEMES: tuple[str, ...]
LONGEST_PDU: int
USUAL_REFERENCES: int

@type_check_only
class _BoundType(type): ...

@type_check_only
class _Bound(metaclass=_BoundType): ...

@type_check_only
class _Block(gr.block, _Bound):
    def counters(self) -> dict[str, int]:
        """What the block has handled and skipped, by name."""

def _set_help(function: object, text: str, /) -> None: ...

class Array(_Bound):
    """Antennas at `positions`: shape (N, 3), in wavelengths.

    x is broadside and z is up. Azimuth turns from x to y, and elevation rises from the horizon.
    With p from the antennas' centre, e[n] = exp(+j·2π·p[n]·(cos el·cos az, cos el·sin az, sin
    el))/√N. ULA and UPA are arrays too, and faster.

    With `polarizations=2`, each position has two antennas, and may be listed once or twice. All
    antennas of polarisation 0 come first. A path then has a gain on each polarisation, and a list
    of gains has those of all paths on polarisation 0, and then those on polarisation 1.
    """
    def __init__(self, positions: ArrayLike, polarizations: int = 1) -> None: ...
    @property
    def antennas(self) -> int:
        """Of all polarisations together."""
    @property
    def polarizations(self) -> int: ...
    @property
    def positions(self) -> RealArray:
        """In wavelengths from the centre: shape (N, 3)."""
    @property
    def beamwidth(self) -> float:
        """From peak to first null, in the cosine along its first axis: for a ULA, sin φ."""
    @property
    def axes(self) -> int:
        """1 for a line of antennas, 2 for a plane, and 3 for any other shape."""
    def ambiguities(self) -> list[str]:
        """The directions that it cannot tell apart, each kind in a sentence."""
    def steering(self, azimuths: ArrayLike, elevations: ArrayLike | None = None) -> ComplexArray:
        """A unit-norm column for each direction, in radians, and polarisation: shape (N, P·L).

        The channel is this times the gains.
        """

class ULA(Array):
    """A uniform linear array along y, with `spacing` in wavelengths.

    e(φ)[n] = exp(+j·2π·spacing·(n − (N−1)/2)·sin φ)/√N, with φ in radians from broadside.
    `antennas` counts those of one polarisation.
    """
    def __init__(self, antennas: int, spacing: float = 0.5, polarizations: int = 1) -> None: ...
    @property
    def spacing(self) -> float: ...

class UPA(Array):
    """A uniform planar array, with `spacing` in wavelengths.

    Antenna row·columns + column has its column along y and its row along z.
    """
    def __init__(
        self, rows: int, columns: int, spacing: float = 0.5, polarizations: int = 1
    ) -> None: ...
    @property
    def rows(self) -> int: ...
    @property
    def columns(self) -> int: ...
    @property
    def spacing(self) -> float: ...

class Band(_Bound):
    """The subcarriers of OFDM, lowest first, with the carrier on number K // 2.

    Delays lie within the `cyclic_prefix`, in samples. By default it is 9/128 of a symbol, as in 5G.
    If only some are `occupied`, half lie on each side of an empty carrier, and the rest are guards.
    """
    def __init__(
        self,
        subcarriers: int,
        spacing_hz: float,
        cyclic_prefix: int | None = None,
        occupied: int | None = None,
    ) -> None: ...
    @property
    def occupied(self) -> int: ...
    @property
    def probes(self) -> list[int]:
        """The subcarriers that stand for a band with guards in messages."""
    @property
    def subcarriers(self) -> int: ...
    @property
    def spacing_hz(self) -> float: ...
    @property
    def cyclic_prefix(self) -> int: ...
    @property
    def sample_rate(self) -> float: ...
    def response(self, delays: ArrayLike) -> ComplexArray:
        """exp(−j·2π·f·τ), a column for each delay in seconds: shape (K, L)."""
    def pilot_elements(self, count: int) -> NDArray[np.int64]:
        """Where that many pilots go, as symbol × K + subcarrier."""

def design_pilots(
    array: Array,
    azimuths: ArrayLike,
    strategy: str = "robust",
    power: float = 1.0,
    gains: ArrayLike | None = None,
    band: Band | None = None,
    elevations: ArrayLike | None = None,
    phase_bits: int | None = None,
    chains: int | None = None,
    subarrays: bool = False,
) -> ComplexArray:
    """Pilots M of shape (N, T), with ‖M‖²_F = power, for y = Mᴴh + n. Antennas carry conj(M).

    For L paths, T is N for "least-squares", L for "angle-constrained", ⌈3L/2⌉ for "minimal" and 2L
    for "robust"; less where paths coincide. Only "minimal" reads the predicted `gains`. Where the
    array resolves elevations too, "minimal" has 2L symbols and "robust" 3L.

    With a `band`, column t is for the resource element band.pilot_elements(T)[t]. With
    `phase_bits`, each symbol is one that phase shifters can send: from one radio chain or from
    several `chains`, each of which reaches all antennas or one of equal `subarrays`.
    """

def crb(
    array: Array,
    pilots: ArrayLike,
    azimuths: ArrayLike,
    gains: ArrayLike,
    noise_variance: float = 1.0,
    band: Band | None = None,
    delays: ArrayLike | None = None,
    elevations: ArrayLike | None = None,
) -> float:
    """Cramér-Rao bound on E‖ĥ − h‖² for these paths; inf where the pilots cannot identify them.
    With a `band` and `delays`, it is the mean over the subcarriers.
    """

class Estimate(_Bound):
    """A channel estimate, its paths and its error."""
    @property
    def channel(self) -> ComplexArray:
        """ĥ, shape (N,); with a band, (N, K)."""
    @property
    def delays(self) -> RealArray:
        """Seconds, shape (L,); empty without a band."""
    @property
    def gains(self) -> ComplexArray:
        """Shape (L,); empty for least squares."""
    @property
    def azimuths(self) -> RealArray:
        """Radians from broadside, shape (L,)."""
    @property
    def elevations(self) -> RealArray:
        """Radians from the horizon, shape (L,); zeros for a ULA."""
    @property
    def predicted_error(self) -> float:
        """Expected ‖ĥ − h‖²; NaN if the noise is neither given nor measurable."""
    @property
    def noise_variance(self) -> float:
        """As given, or as measured."""

def estimate_channel(
    array: Array,
    pilots: ArrayLike,
    observations: ArrayLike,
    azimuths: ArrayLike | None = None,
    method: str = "newton",
    noise_variance: float | None = None,
    search_beamwidths: float = 1.0,
    band: Band | None = None,
    delays: ArrayLike | None = None,
    elevations: ArrayLike | None = None,
) -> Estimate:
    """Estimate h from observations y = Mᴴh + n, given the paths' rough directions.

    "newton" and "grid" find gains and angles by maximum likelihood, within `search_beamwidths` of
    the prior. "gains-only" keeps the angles. "least-squares" needs no azimuths, and pilots of rank
    N.

    With a `band`, "newton" and "gains-only" find the delays too: from `delays`, in seconds, or else
    anywhere in the cyclic prefix.
    """

def acquire_paths(
    array: Array, channel: ArrayLike, noise_variance: float | None = None, max_paths: int = 16
) -> Estimate:
    """Find the paths in a noisy channel vector, such as a full sounding's least-squares
    estimate.

    They come off the grid, strongest first, and as many as stand out of the noise, but at least
    one. `noise_variance` is that of each entry, and is measured when absent.
    """

class _Mailbox(_Bound):
    def take(self) -> tuple[Any, ...]: ...
    def answer(self, arg0: object, /) -> None: ...
    def fail(self, arg0: str, /) -> None: ...

def to_python(arg0: object, /) -> Any: ...
def usual_budget(antennas: int, users: int = 1) -> int: ...
def sounding_elements(pilot_budget: int) -> int: ...

class Tracker(_Bound):
    def __init__(self, array: Array, settings: TrackerSettings) -> None: ...
    def _restore(self, state: tuple[tuple[Any, ...], dict[str, Any]], /) -> None: ...
    def _issue(self) -> ComplexArray: ...
    def _skip(self) -> None: ...
    def _forget(self) -> None: ...
    def _spend(self, symbols: int) -> None: ...
    def _skim(
        self,
        observations: object,
        pilots: object,
        user: int,
        noise_variance: object,
        frame: int,
        quantization_variance: float,
    ) -> Estimate | None: ...
    @property
    def _frames(self) -> int: ...
    def _request_sounding(self) -> None: ...
    def _configure(self, settings: TrackerSettings) -> None: ...
    def pilots(self) -> ComplexArray:
        """The next frame's pilots M, with ‖M‖²_F = their number of columns."""
    def send(self) -> ComplexArray:
        """Return pilots() and move on to the next frame, without waiting for feedback."""
    def update(
        self,
        observations: ArrayLike,
        pilots: ArrayLike | None = None,
        noise_variance: float | None = None,
        frame: int | None = None,
        user: int = 0,
        quantization_variance: float = 0.0,
    ) -> Estimate:
        """Learn from y = Mᴴh + n, and return the estimate of that frame's channel.

        M is pilots(), an earlier result of send(), or pilots of your own. `frame` counts the calls
        of send() from 0; without it, the frame is recognised by its pilots. A `noise_variance` that
        the user measured spares the tracker its own measurement. `quantization_variance` is what
        coarse feedback has added to each observation.
        """
    def predict(self, ahead: int = 0, user: int = 0) -> Estimate:
        """The Estimate of the channel `ahead` frames after the newest report.

        It holds up to a common phase, on which no beam depends. Its `predicted_error` is what is
        left after the complex scale that fits best. With no report or hint, the channel is zero
        and the error NaN.
        """
    def hint(self, azimuths: ArrayLike, user: int = 0, elevations: ArrayLike | None = None) -> None:
        """Name directions worth a look. The next pilots to be planned try them."""
    def anchor(self, azimuth: float, elevation: float = 0.0, user: int = 0) -> None:
        """Say where this user's strongest path is, which ends the angle offset of a
        self-calibration.

        It holds now, or if no gains have been learnt yet, at the moment when they first are.
        """
    @property
    def calibration(self) -> Calibration | None:
        """The Calibration that it has learnt so far; None while the array behaves as a
        calibrated one.
        """
    @property
    def elevations(self) -> RealArray:
        """Those of the paths followed now, in radians from the horizon."""
    def leave(self, user: int) -> None:
        """Forget a user, and spend no more pilots on it."""
    def counters(self) -> dict[str, int]:
        """How often your own functions failed or were slow."""
    @property
    def state(self) -> str:
        """User 0's: 'acquiring', 'tracking' or 'lost'."""
    @property
    def azimuths(self) -> RealArray:
        """The paths followed now, in radians from broadside."""

class azimuth_tagger(_Block):
    """Marks a stream with `azimuths` tags, in radians from broadside."""
    def __init__(
        self,
        vlen: int,
        azimuths: ArrayLike | None = None,
        unit: str = "radians",
        reference: str = "broadside",
        interval: int = 0,
        elevations: ArrayLike | None = None,
    ) -> None: ...
    def set_azimuths(self, azimuths: ArrayLike, elevations: ArrayLike | None = None) -> None: ...

class pilot_designer(_Block):
    """Designs pilots for each `azimuths` tag or message."""
    def __init__(
        self,
        array: Array,
        strategy: str = "robust",
        azimuths: ArrayLike | None = None,
        symbol_energy: float = 1.0,
        vlen: int | None = None,
        band: Band | None = None,
        elevations: ArrayLike | None = None,
        phase_bits: int | None = None,
        chains: int | None = None,
        subarrays: bool = False,
    ) -> None: ...
    def set_strategy(self, strategy: str) -> None: ...
    def set_azimuths(self, azimuths: ArrayLike, elevations: ArrayLike | None = None) -> None: ...
    def set_symbol_energy(self, symbol_energy: float) -> None: ...

class subcarrier_mapper(_Block):
    """Moves each frame's pilots to their subcarriers, or back."""
    def __init__(self, band: Band, vlen: int = 1, direction: str = "map") -> None: ...

class pilot_inserter(_Block):
    """Cuts the N-antenna stream into numbered frames of pilots and data."""
    def __init__(
        self,
        antennas: int,
        frame_length: int = 1024,
        timing: str = "free-running",
        delay: int = 1,
        timeout_s: float = 1.0,
        frames: int = 0,
    ) -> None: ...

class channel_replay(_Block):
    """Stored channels, one for each frame."""
    def __init__(
        self,
        antennas: int,
        rows: int,
        mean_energy: float,
        read: Callable[[int, int], Samples],
        snr_db: float,
        seed: int,
        hold: int,
        repeat: bool,
        update_interval: int,
        subcarriers: int,
    ) -> None: ...
    def set_snr_db(self, snr_db: float) -> None: ...

class channel_estimator(_Block):
    """Estimates the channel from feedback and the pilots sent."""
    def __init__(
        self,
        array: Array,
        method: str = "newton",
        noise_variance: float | None = None,
        search_beamwidths: float = 1.0,
        max_backlog: int = 512,
        band: Band | None = None,
    ) -> None: ...
    def set_method(self, method: str) -> None: ...
    def set_noise_variance(self, noise_variance: float | None) -> None: ...
    def set_search_beamwidths(self, search_beamwidths: float) -> None: ...

class error_probe(_Block):
    """NMSE beside the CRB, from the truth."""
    def __init__(self, array: Array, average: int = 1, band: Band | None = None) -> None: ...
    def nmse_db(self) -> float: ...
    def crb_db(self) -> float: ...
    def mean_pilots(self) -> float: ...
    def in_use_nmse_db(self) -> float: ...

class channel_simulator(_Block):
    """Multipath from an array to one antenna, with noise.

    On two polarisations, each path's gain is split by its cross-polar ratio and by the `slant` of
    the user's antenna, in radians from the vertical. That turns by `slant_rate` a second. Two
    gains for each path are used as they are.
    """
    def __init__(
        self,
        array: Array,
        azimuths: ArrayLike,
        gains: ArrayLike | None = None,
        snr_db: float = 30.0,
        doppler_hz: ArrayLike | None = None,
        drift: ArrayLike | None = None,
        sample_rate: float = 1000000.0,
        seed: int = 1,
        update_interval: int = 0,
        blockage_db: float = 0.0,
        birth_rate: float = 0.0,
        death_rate: float = 0.0,
        blockage_rate: float = 0.0,
        blockage_duration_s: float = 0.1,
        blockage_depth_db: float = 20.0,
        blocked_paths: int = 1,
        band: Band | None = None,
        delays: ArrayLike | None = None,
        elevations: ArrayLike | None = None,
        cross_polar_db: float = 8.0,
        slant: float = 0.0,
        slant_rate: float = 0.0,
    ) -> None: ...
    def set_cross_polarization(
        self, cross_polar_db: float = 8.0, slant: float = 0.0, slant_rate: float = 0.0
    ) -> None: ...
    def set_paths(
        self,
        azimuths: ArrayLike,
        gains: ArrayLike | None = None,
        doppler_hz: ArrayLike | None = None,
        drift: ArrayLike | None = None,
        delays: ArrayLike | None = None,
        elevations: ArrayLike | None = None,
    ) -> None: ...
    def set_events(
        self,
        birth_rate: float = 0.0,
        death_rate: float = 0.0,
        blockage_rate: float = 0.0,
        blockage_duration_s: float = 0.1,
        blockage_depth_db: float = 20.0,
        blocked_paths: int = 1,
    ) -> None: ...
    def set_snr_db(self, snr_db: float) -> None: ...
    def set_blockage_db(self, blockage_db: float) -> None: ...

def drawn_polarizations(
    paths: ArrayLike,
    seconds: ArrayLike,
    seed: int,
    cross_polar_db: float = 8.0,
    slant: float = 0.0,
    slant_rate: float = 0.0,
) -> ComplexArray:
    """The simulator's Jones vector for each of these numbered paths, at its time."""

def quantized(observations: ArrayLike, bits: int) -> tuple[ComplexArray, float]:
    """As they leave the Feedback Decoder, with their `quantization_variance`."""

class spectrum_probe(_Block):
    """True and estimated angle spectra and paths, as vectors to plot."""
    def __init__(self, array: Array, points: int = 1024, angle: str = "azimuth") -> None: ...

class shifter_bank(_Block):
    """Simulates phase shifters: applies a station's `phases` tags to its chains' samples."""
    def __init__(
        self, antennas: int, phase_bits: int, chains: int | None = None, subarrays: bool = False
    ) -> None: ...

def design_shared_pilots(
    array: Array,
    azimuths: Iterable[ArrayLike],
    strategy: str = "robust",
    power: float = 1.0,
    gains: Iterable[ArrayLike] | None = None,
    weights: Iterable[float] | None = None,
    most_symbols: int | None = None,
    elevations: Iterable[ArrayLike] | None = None,
    phase_bits: int | None = None,
    chains: int | None = None,
    subarrays: bool = False,
) -> ComplexArray:
    """One sequence M for several users, which minimises the weighted sum of their CRBs.

    `azimuths`, `elevations`, `gains` and `weights` have an entry for each user; the rest is as in
    design_pilots(). Users who share directions share symbols. `most_symbols` shortens M further by
    superposing users' beams, down to the length that the most demanding user needs alone.
    """

def zero_forcing_weights(
    channels: ArrayLike,
    noise_variance: ArrayLike = 0.0,
    phase_bits: int | None = None,
    chains: int | None = None,
    subarrays: bool = False,
) -> ComplexArray:
    """Regularised zero-forcing weights W for `channels` H, both of shape (N, users).

    The users receive H.T @ W @ s. They share a power of 1 equally, but for those whose channel is
    zero. `noise_variance` is one number, or one for each user; 0 gives plain zero-forcing. With
    `phase_bits`, as in design_pilots(), all beams come from one setting of the shifters, and each
    user needs a chain.
    """

class channel_tracker(_Block):
    def __init__(
        self,
        array: Array,
        settings: TrackerSettings,
        max_backlog: int | None,
        cpu_share: float,
        leave_after: int,
    ) -> None: ...
    def set_strategy(self, strategy: Choice, patience_s: float = 0.25) -> None: ...
    def set_pilot_budget(self, pilot_budget: int | None) -> None: ...
    def set_noise_variance(self, noise_variance: float | None) -> None: ...
    def set_reacquire_every(self, reacquire_every: int | None) -> None: ...
    def set_weights(self, weights: ArrayLike | None) -> None: ...
    def silence(self, user: int = 0) -> tuple[int, float]:
        """The frames and seconds sent since the newest frame that this user reported."""
    def users(self) -> list[int]:
        """The users who have joined and not left."""
    def azimuths(self, user: int = 0) -> RealArray: ...
    def elevations(self, user: int = 0) -> RealArray: ...
    def calibration(self) -> Calibration | None:
        """As Tracker.calibration."""
    def anchor(self, azimuth: float, elevation: float = 0.0, user: int = 0) -> None:
        """As Tracker.anchor()."""
    def state(self, user: int = 0) -> str: ...

class pilot_extractor(_Block):
    """The user's side: reports each frame's pilots, passes its data."""
    def __init__(self, user: int = 0) -> None: ...

class precoder(_Block):
    """Sends data along the estimated channels: maximum ratio, or zero-forcing.

    With a `band`, items are resource elements, and each is precoded for its own subcarrier.
    """
    def __init__(
        self,
        antennas: int,
        frame_length: int = 1024,
        timing: str = "free-running",
        delay: int = 1,
        timeout_s: float = 1.0,
        references: int = 16,
        users: int = 1,
        phase_bits: int | None = None,
        chains: int | None = None,
        subarrays: bool = False,
        band: Band | None = None,
    ) -> None: ...

class burst_tagger(_Block):
    """Tags the array's stream as timed bursts for a UHD sink."""
    def __init__(
        self,
        antennas: int,
        sample_rate: float,
        start_time_s: float = 2.0,
        pause_s: float = 0.1,
        streams: bool = False,
    ) -> None: ...
    def pace(self, radio_time_s: float, lead_s: float) -> None:
        """For the next five seconds, pass no sample on more than `lead_s` before it is due."""

class BurstSchedule(_Bound):
    """How a transmitter or a burst_tagger times its samples; see testbed.pacing."""
    def follow(self, sample_rate: float, timed: bool) -> None: ...
    def pace(self, now_s: float, lead_s: float) -> None: ...
    def start_anew(self) -> None: ...
    def is_streaming(self) -> bool: ...
    def is_following(self) -> bool: ...
    def lead_s(self) -> float: ...
    def faults(self) -> int: ...

def schedule_of(arg0: gr.basic_block, /) -> BurstSchedule: ...

class equalizer(_Block):
    """The user's side: corrects the payload's gain and phase."""
    def __init__(self, references: int = 16, user: int = 0) -> None: ...

class uplink_azimuth_estimator(_Block):
    """Finds the paths' azimuths in uplink snapshots."""
    def __init__(
        self,
        array: Array,
        carrier_ratio: float = 1.0,
        snapshots: int = 64,
        interval: int = 0,
        max_paths: int = 8,
        dynamic_range_db: float = 30.0,
    ) -> None: ...

class ofdm_modulator(_Block):
    """Resource elements in, K to a symbol; samples with a cyclic prefix out. Both are N-vectors."""
    def __init__(self, band: Band, antennas: int) -> None: ...

class ofdm_demodulator(_Block):
    """One antenna's samples in, from the start of a symbol on; resource elements out."""
    def __init__(self, band: Band) -> None: ...

def pulse() -> RealArray:
    """The air's pulse, of energy 1."""

def transmit_gain(arg0: int, arg1: float, arg2: float, arg3: bool, /) -> float: ...
def symbol_peak_for(arg0: float, /) -> float: ...

class transmitter(_Block):
    """The stream of a base_station."""
    def __init__(
        self,
        array: Array,
        settings: StationSettings,
        calibration: ArrayLike | None,
        skew: ArrayLike | None,
        follower: gr.basic_block,
    ) -> None: ...
    def _set_timeout(self, timeout_s: float) -> None: ...
    def _median_age(self) -> float: ...
    def places(self) -> int:
        """For pilots and data, in a frame."""
    def frame_samples(self) -> int: ...
    def gain(self) -> float:
        """What pilots and data are multiplied by, without backoff."""
    def set_calibration(self, calibration: ArrayLike | None, skew: ArrayLike | None) -> None: ...

class air_framer(_Block):
    """Adds a preamble and a header to each frame, and scales it to a peak."""
    def __init__(self, antennas: int, peak: float = 1.0, headroom_db: float = 10.0) -> None: ...
    def gain(self) -> float:
        """What pilots and data are multiplied by, without backoff."""

class synchronizer(_Block):
    """The user's side: finds air frames in samples, two a symbol. They must have passed the
    matched filter, unless it applies that itself.
    """
    def __init__(self, matched_filter: bool = False) -> None: ...
    def frequency_offset(self) -> float:
        """In cycles a symbol."""
    def clock_offset_ppm(self) -> float: ...
    def preamble_snr_db(self) -> float: ...
    def condition(self) -> dict[str, Any]:
        """The faults that it is correcting, each 0 if there is none: powers over the preamble's,
        and rad² a symbol.
        """

def terminal(
    user: int, band: Band | None, packets: bool, first_frame_at: float, frame_samples: int
) -> synchronizer:
    """The stream of a user_terminal."""

class feedback_encoder(_Block):
    """Feedback to checksummed bytes."""
    def __init__(self, bits: int = 32) -> None: ...
    def set_bits(self, bits: int) -> None: ...

class feedback_decoder(_Block):
    """Checksummed bytes to feedback."""
    def __init__(self, check_symbols: int = 0) -> None: ...

class station_part(_Block):
    """A station's block for packets or scores."""

def packet_receiver(user: int) -> station_part: ...
def scorer(arg0: int, arg1: int, arg2: int, arg3: int, arg4: int, /) -> station_part: ...

class _Waiter(_Bound):
    def __init__(self) -> None: ...
    def wait(self, arg0: gr.basic_block, /) -> None: ...
    def stop(self) -> None: ...

def watch_threads(arg0: bool, /) -> None: ...
def thread_failures() -> list[bytes]: ...
def listeners_have_ended(arg0: gr.basic_block, arg1: str, /) -> bool:
    """The scheduler tells those after a block that it has ended, and not those before it."""

def owners_of(arg0: gr.basic_block, /) -> int:
    """Of a block's C++ half: Python's handle, and whatever flowgraphs hold."""

def correction_weights(arg0: ComplexArray, /) -> ComplexArray:
    """What a corrector multiplies by, for these gains."""

class calibration_corrector(_Block):
    """Undoes each antenna's measured gain."""
    def __init__(self, antennas: int, calibration: ArrayLike | None) -> None: ...
    def set_calibration(self, calibration: ArrayLike | None) -> None: ...

class calibrator(_Block):
    """Measures each antenna's gain."""
    def __init__(
        self,
        array: Array,
        azimuth: float,
        soundings: int,
        applied: ArrayLike | None,
        listener: Callable[[ComplexArray, int, float, bool, list[str], RealArray, float], str],
        elevation: float,
    ) -> None: ...
    def measure(self) -> None: ...

class calibration_monitor(_Block):
    """Warns when the antennas' phases no longer fit the array."""
    def __init__(self, antennas: int, interval: int = 100) -> None: ...
    def fits(self) -> bool:
        """False while a warning stands."""
    def misfit(self) -> float:
        """Above 1 raises the warning."""
