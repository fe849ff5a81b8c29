# SPDX-License-Identifier: GPL-3.0-or-later
"""A command whose --help lists its options by topic."""

from fnmatch import fnmatchcase
from typing import Any

import click

STUDY = "Study"
ARRAY, RADIO, TRACKING, FRAMES = "Array", "Radio", "Pilots and tracking", "Frames and timing"
USERS, CALIBRATION, PACKETS = "Users and feedback", "Calibration", "Packets and files"

# In the order shown. An option that names no topic goes to the first with a pattern that its long
# name matches.
_TOPICS = {
    STUDY: "processes scheduler",
    "Reading FILE": "variable antenna-axis axes columns skip-columns decimal interleaved",
    "Channel model, in place of FILE": "channel speed-mps carrier-hz frame-s delay-spread-s "
    "user-azimuth-deg element",
    ARRAY: "antennas array spacing polarizations",
    RADIO: "radio address *-args subdev frequency lo-offset lead-s gain-db antenna-port "
    "*-source",
    TRACKING: "peers azimuths-deg",
    FRAMES: "frames sample-rate timeout-s hold",
    USERS: "user users station feedback feedback-* random-phase",
    "OFDM": "subcarrier* cyclic-prefix occupied band",
    CALIBRATION: "*calibrat* azimuth-deg elevation-deg anchor-deg soundings",
    PACKETS: "packets send receive udp-* give-up-s",
    "Simulated channel": "*snr-db delay echo-* tone-* burst-* foreign-rate still-* "
    "reflection-db block-fading cross-polar-db slant-*",
    "Simulated receiver's impairments": "preset frequency-offset clock-offset-ppm phase-noise "
    "drop-* image-db dc-db swap-iq delivery",
    "Simulated array's impairments": "array-* dead-antenna",
    "Output": "output export plot record* gui json",
}
_OTHER = "Other options"


class TopicOption(click.Option):
    def __init__(self, *arguments: Any, topic: str, **more: Any) -> None:
        super().__init__(*arguments, **more)
        self.topic = topic


def _topic_of(option: click.Parameter) -> str:
    if isinstance(option, TopicOption):
        return option.topic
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
