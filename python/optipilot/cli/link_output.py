# SPDX-License-Identifier: GPL-3.0-or-later
"""What optipilot link prints."""

import re
from collections.abc import Mapping
from math import isnan, nan
from typing import Any

import click

from .._native import USUAL_REFERENCES
from ..results.scores import Scores
from ..results.wording import as_lines, summary
from ..testbed.link import LinkResult
from . import wording
from .calibrating import outcome_text

_LEARNT = ("self_calibration_error_db", "angles_have_offset")


def warn(result: LinkResult, label: str, said: set[tuple[str, str]]) -> None:
    """Passes on what the ends logged or printed, unless an earlier run has `said` the same."""
    for who, line in result.warnings:
        kind = re.sub(r" \(\w+: \d+\)$", "", line)  # without the count of its repeats
        if (who, kind) not in said:
            said.add((who, kind))
            click.echo(f"{who}, {label} run: {kind}", err=True)
    if result.timed_out:
        click.echo(
            f"note: lockstep timed out in the {label} run, so its figures may not repeat. The "
            "machine may have stalled.",
            err=True,
        )
    if dropped := result.station["dropped_messages"]:
        click.echo(
            f"note: {dropped:,} messages of the {label} run came too fast to be recorded. Their "
            "frames count as lost, so its figures are worse than the link was.",
            err=True,
        )


def advise(result: LinkResult, modulation: str | None) -> None:
    delivered = result.tally.as_json()
    # In a short run, no packet may end in the frames that count towards the goodput.
    has_none = delivered["goodput"] == 0 and not delivered["received_bits"] > 0
    is_losing = has_none or delivered["packet_error_rate"] > 0.5
    if modulation not in (None, "auto") and is_losing:
        click.echo(
            f"note: few packets in {modulation} arrive on this link; --modulation auto chooses a "
            "rate that suits the SNR",
            err=True,
        )


def throughput(result: LinkResult, pilots: float | None = None) -> dict[str, float]:
    """Over a band. Check symbols count as data, and `pilots` replaces those that were sent."""
    if pilots is None:
        means = [each["mean_pilots"] for each in result.scores.strategies.values()]
        sent = [each for each in means if not isnan(each)]  # some may still be starting up
        pilots = sum(sent) / len(sent) if sent else nan
    rate = sum(user.evm_rate for user in result.scores.users)
    payload = max(result.station["frame_places"] - pilots - USUAL_REFERENCES, 0)
    net = rate * payload / result.station["frame_samples"]
    error = result.scores.in_use_nmse_db
    return {"mean_pilots": pilots, "in_use_nmse_db": error, "sum_rate": rate, "net_throughput": net}


def _users(result: LinkResult, perfect: LinkResult | None) -> list[dict[str, Any]]:
    return [
        {
            "frames": result.scores.frames,
            "frames_detected": result.users[number]["frames"],
            "first_frame": result.users[number]["first_frame"],
            **user.as_json("in_use_nmse_db", "predicted_in_use_nmse_db"),
            "evm_db": result.tally.evm_db(number),
            "rate": user.evm_rate,
            **result.tally.goodput_json(number),
            "perfect_evm_db": perfect.tally.evm_db(number) if perfect else nan,
        }
        for number, user in enumerate(result.scores.users)
    ]


def _first_frame(result: LinkResult) -> int | None:
    """By which every user had found the station."""
    firsts = [user["first_frame"] for user in result.users]
    return None if None in firsts else max(firsts)


def figures(result: LinkResult, ideal: Scores | None, perfect: LinkResult | None) -> dict[str, Any]:
    measured, true = result.tally.as_json(), result.scores.strategies
    counted = (
        "function_faults",
        "slow_functions",
        "file_bytes",
        "resent",
        "dropped_messages",
        *_LEARNT,
    )
    return {
        **measured,
        **result.scores.as_json(*wording.SCORE_KEYS, "mean_age_frames"),
        **{key: result.station[key] for key in counted if key in result.station},
        "strategies": {
            name: measured["strategies"].get(name, {}) | true.get(name, {})
            for name in measured["strategies"] | true
        },
        "users": _users(result, perfect),
        "calibration_error_db": result.calibration and result.calibration.error_db,
        "calibration_warnings": result.calibration and result.calibration.warnings,
        "frames_detected": min(user["frames"] for user in result.users),
        "first_frame": _first_frame(result),
        "ideal_nmse_db": ideal and ideal.nmse_db,
        "ideal_in_use_nmse_db": ideal and ideal.in_use_nmse_db,
    }


def _scheme_text(scheme: str, key: str, value: float) -> str:
    if scheme == "perfect" and key == "in_use_nmse_db":  # which is only rounding
        return "none"
    return "unknown" if isnan(value) else f"{value:.2f}"


def lines(
    result: LinkResult,
    ideal: Scores | None,
    perfect: LinkResult | None,
    schemes: Mapping[str, Mapping[str, float]],
    late: str,
) -> list[str]:
    scores, out = result.scores, []
    if found := result.calibration:
        out += [f"calibration     {outcome_text(found)}", *(f"  {each}" for each in found.warnings)]
    out += [
        f"frames detected {min(user['frames'] for user in result.users)} of {scores.frames}"
        + (f", from frame {first} on" if (first := _first_frame(result)) else ""),
        f"in-use NMSE     {wording.in_use_text(scores.in_use_nmse_db, scores.frames, late)}",
    ]
    if len(scores.strategies) > 1:
        out[-1] += ", over all strategies' turns"
        width = max(13, *map(len, scores.strategies))
        out += [
            f"  {name:<{width}} {wording.db_text(each['in_use_nmse_db'])}"
            for name, each in scores.strategies.items()
        ]
    if not isnan(scores.in_use_nmse_db):
        out += [f"  ideal         {wording.db_text(ideal.in_use_nmse_db)}"] if ideal else []
        out.append(f"  beamforming   {wording.db_text(scores.beamforming_loss_db, 2)} loss")
    out.append(f"NMSE            {wording.db_text(scores.nmse_db)}")
    out += [f"ideal NMSE      {ideal.nmse_db:.1f} dB"] if ideal else []
    out += [] if isnan(scores.mean_pilots) else [f"pilots a frame  {scores.mean_pilots:.1f}"]
    if schemes or len(scores.users) > 1:
        heads = {
            "in_use_nmse_db": "in-use NMSE",
            "predicted_in_use_nmse_db": "predicted",
            "evm_db": "EVM",
            **({"perfect_evm_db": "perfect EVM"} if perfect else {}),
        }
        rows = [
            [
                str(number),
                str(user["frames_detected"]),
                *(wording.db_text(user[key]) for key in heads),
            ]
            for number, user in enumerate(_users(result, perfect))
        ]
        out += ["", *as_lines([["user", "frames", *heads.values()], *rows])]
    if schemes:
        rows = [
            [name, *(_scheme_text(name, key, value) for key, value in each.items())]
            for name, each in schemes.items()
        ]
        titles = ["scheme", "pilots", "in-use NMSE (dB)", "sum rate", "net bit/sample"]
        out += ["", *as_lines([titles, *rows])]
    out += summary(result.tally) + wording.learnt_lines(*(result.station[key] for key in _LEARNT))
    return out + wording.fault_lines(
        result.station["function_faults"], result.station["slow_functions"]
    )
