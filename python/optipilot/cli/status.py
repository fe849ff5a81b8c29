# SPDX-License-Identifier: GPL-3.0-or-later
"""Each end's status, as a line that a person can read."""

import math
from collections.abc import Mapping
from typing import Any

Status = Mapping[str, Any]

_MOST_AZIMUTHS = 4
_FAULTS = {"dc_db": "DC", "image_db": "an image", "tone_db": "a tone", "echo_db": "an echo"}
_DATAGRAMS = {
    "datagrams": "datagrams",
    "delivered_datagrams": "delivered",
    "dropped_datagrams": "dropped",
    "bad_datagrams": "empty or too long",
}


def _counts(status: Status, words: Mapping[str, str]) -> list[str]:
    return [f"{word}: {status[key]:,}" for key, word in words.items() if status.get(key)]


def _known(status: Status, forms: Mapping[str, str]) -> list[str]:
    return [form.format(status[key]) for key, form in forms.items() if math.isfinite(status[key])]


def _delivered(status: Status) -> list[str]:
    """A user does not know how many symbols were sent, so it has only the bits."""
    forms = {"goodput": "goodput {:.3f} bit/symbol", "received_bits": "{:,} bits of payload"}
    scheme = status["newest_modulation"]
    return [each + (f" (now {scheme})" if scheme else "") for each in _known(status, forms)[:1]]


def _measured(status: Status) -> list[str]:
    parts = _delivered(status)
    if len(compared := status["strategies"]) > 1:
        forms = {"net_throughput": "{:.2f} bit/symbol", "measured_nmse_db": "{:.1f} dB"}
        known = {name: " at ".join(_known(each, forms)) for name, each in compared.items()}
        parts += [f"{name} {figures}" for name, figures in known.items() if figures]
    else:
        forms = {
            "net_throughput": "spectral efficiency {:.2f} bit/symbol",
            "measured_nmse_db": "error {:.1f} dB",
            "beamforming_gain_db": "gain {:.1f} dB",
            "evm_db": "EVM {:.1f} dB",
        }
        parts += _known(status, forms)
    parts[:1] = [f"so far {first}" for first in parts[:1]]
    if status["packet_error_rate"] > 0:
        parts.append(f"{status['packet_error_rate']:.1%} of packets lost")
    return parts


def _delay(status: Status) -> list[str]:
    parts = _known(status, {"estimate_age_frames": "estimates {:.0f} frames old"})
    if math.isfinite(lead_s := status["lead_s"]):
        parts += [f"lead time {1000 * lead_s:.0f} ms", f"radio faults: {status['radio_faults']:,}"]
    return parts


def _transfer(status: Status, key: str, verb: str) -> list[str]:
    size = status.get("file_bytes")
    return [f"{status[key]:,} of {size:,} bytes {verb}"] if size else []


def _line(status: Status, *groups: list[str]) -> str:
    return f"frame {status['frames']}: " + "; ".join(", ".join(each) for each in groups if each)


def station_line(status: Status) -> str:
    azimuths = status["azimuths_deg"]
    if status["stalled_s"]:
        state = [f"stalled for {status['stalled_s']:.0f} s, since nothing takes the samples"]
    elif not status["estimates"]:
        state = ["no feedback yet"]
    elif status["state"] == "lost" and status["silent_s"] > 1:
        state = [f"the user is lost, and silent for {status['silent_s']:.0f} s"]
    elif status.get("calibrating"):
        state = [f"calibrating, with {status['soundings']} soundings so far"]
    elif status["state"] != "tracking" or not azimuths:
        state = [status["state"]]
    elif len(azimuths) > _MOST_AZIMUTHS:
        state = [f"tracking {len(azimuths)} paths from {min(azimuths):g}° to {max(azimuths):g}°"]
    elif any(elevations := status.get("elevations_deg", ())):
        both = zip(azimuths, elevations, strict=False)  # a path may go between the two readings
        state = [f"tracking at azimuth/elevation {' '.join(f'{a:g}°/{e:g}°' for a, e in both)}"]
    else:
        state = [f"tracking at {' '.join(f'{each:g}°' for each in azimuths)}"]
    if (learnt := status.get("self_calibration_error_db")) is not None:
        offset = ", so angles have an unknown offset" * status["angles_have_offset"]
        state.append(f"gains learnt to {learnt:.0f} dB{offset}")
    elif status["calibration_fits"] is False:
        state.append("the calibration does not fit")
    troubles = {
        "lost": "reports lost",
        "skipped": "reports skipped",
        "corrupt": "corrupt messages",
        "function_faults": "failed calls",
        "slow_functions": "slow calls",
    }
    sent = _transfer(status, "sent_bytes", "delivered") + _counts(status, _DATAGRAMS)
    return _line(status, state, _delay(status), _measured(status), _counts(status, troubles), sent)


def user_line(status: Status) -> str:
    if not status["frames"]:
        return _line(status, ["no base station found yet"])
    radio = [
        f"preamble SNR {status['preamble_snr_db']:.1f} dB",
        f"carrier {status['frequency_offset_hz']:+.0f} Hz",
        f"clock {status['clock_offset_ppm']:+.0f} ppm",
    ]
    found = [
        f"{word} at {status[key]:.0f} dB"
        for key, word in _FAULTS.items()
        if status[key] is not None
    ]
    found += ["swapped I and Q"] * bool(status["swapped_iq"])
    return _line(
        status,
        radio,
        _measured(status),
        _counts(
            status,
            {
                "missed_frames": "frames missed",
                "unwanted_pdus": "packets dropped for want of --receive or --udp-out",
            },
        ),
        [f"correcting {', '.join(found)}"] * bool(found),
        _transfer(status, "received_bytes", "received") + _counts(status, _DATAGRAMS),
    )
