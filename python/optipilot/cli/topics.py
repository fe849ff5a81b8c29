# SPDX-License-Identifier: GPL-3.0-or-later
"""A command whose --help lists its options by topic."""

from fnmatch import fnmatchcase

import click

# In the order shown. An option's long name goes to the first topic with a pattern that it matches.
_TOPICS = {
    "Reading FILE": "variable antenna-axis axes columns skip-columns decimal",
    "Array": "antennas array spacing phase-bits chains subarrays",
    "Radio": "radio address device-args subdev frequency lo-offset lead-s gain-db antenna-port "
    "*-source full-scale headroom-db buffer-length",
    "Pilots and tracking": "strategy estimator compare peers patience-s pilot-budget "
    "reacquire-every azimuths-deg",
    "Frames and timing": "frames frame-length check-symbols timing sample-rate timeout-s hold",
    "Users and feedback": "user users station feedback feedback-* random-phase",
    "OFDM": "subcarrier* cyclic-prefix occupied band",
    "Calibration": "*calibrat* azimuth-deg elevation-deg anchor-deg soundings check-every",
    "Packets and files": "modulation packets send receive give-up-s",
    "Simulated channel": "*snr-db delay echo-* tone-* burst-* foreign-rate still-* "
    "reflection-db",
    "Simulated receiver's impairments": "preset frequency-offset clock-offset-ppm phase-noise "
    "drop-* image-db dc-db swap-iq delivery",
    "Simulated array's impairments": "array-* dead-antenna",
    "Output": "output plot record* gui json",
}
_OTHER = "Other options"


def _topic_of(option: click.Parameter) -> str:
    name = max(option.opts, key=len).removeprefix("--")
    for topic, patterns in _TOPICS.items():
        if any(fnmatchcase(name, pattern) for pattern in patterns.split()):
            return topic
    return _OTHER


class GroupedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        listed: dict[str, list[tuple[str, str]]] = {topic: [] for topic in (*_TOPICS, _OTHER)}
        for option in self.get_params(ctx):
            if record := option.get_help_record(ctx):
                listed[_topic_of(option)].append(record)
        for topic, records in listed.items():
            if records:
                with formatter.section(topic):
                    formatter.write_dl(records)
