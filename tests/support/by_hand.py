"""The rules again, in slow plain Python that shares nothing with the product."""

import itertools
import re
from datetime import datetime

from samples import ENDS


def read_line(text):
    """(speed, direction), or None if the line is dropped."""
    head = re.match(
        r".{5}[A-Za-z][A-Za-z0-9]{3}.{4}(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)( |$)", text, re.A | re.S
    )
    try:
        numbers = [int(part) for part in head.groups()[:7]]
        datetime(*numbers[:5]), datetime(numbers[0] + 1, 1, 1, *numbers[5:])
    except (AttributeError, ValueError):
        return None
    for direction_end, speed_end, *_ in ENDS.values():
        direction = re.search(r"[ \[](\d{1,3})\Z", text[:direction_end], re.A)
        speed = re.fullmatch(r" +(\d{1,3})", text[direction_end:speed_end], re.A)
        if direction and speed and len(text) >= speed_end and text[speed_end : speed_end + 1] in ("", " ", "]"):
            spliced = re.search(r"[ \[\]]\d{4}[ \[\]]|\+|R\d\d", text[29 : direction.start(1)], re.A)
            return (
                None
                if spliced or int(direction[1]) > 360 or int(speed[1]) > 125
                else (int(speed[1]), int(direction[1]))
            )
    return None


def cut_outs(model, wind):
    out, states = False, []
    for speed in wind:
        if speed >= model.cut_out_knots:
            out = True
        elif speed < model.recut_in_knots:
            out = False
        states.append(out)
    return states


def replay(model, wind, commands):
    """Each minute's height and net kilowatt-hours."""
    height, heights, nets = 0, [], []
    for speed, out, deploy in zip(wind, cut_outs(model, wind), commands, strict=True):
        net = 0.0
        if deploy and height < model.ramp_minutes:
            height += 1
            net -= max(0, model.lift_free_knots**3 - speed**3) * model.lift_kwh_per_knot_cubed / model.ramp_minutes
        elif not deploy and height > 0:
            height -= 1
        if height == model.ramp_minutes and not out:
            net += model.power_kw[min(speed, len(model.power_kw) - 1)] / 60
        heights.append(height)
        nets.append(net)
    return heights, nets


def within_allowance(heights, edges, allowance):
    return all(sum(height > 0 for height in heights[a:b]) <= allowance for a, b in itertools.pairwise(edges))


def changes_twice_at_most(commands, edges):
    changes = [now != before for before, now in itertools.pairwise([False, *commands])]
    return all(sum(changes[a:b]) <= 2 for a, b in itertools.pairwise(edges))


def stows_when_told(model, wind, quiet, window, k, commands, heights):
    for minute, (out, deploy) in enumerate(zip(cut_outs(model, wind), commands, strict=True)):
        if (quiet[minute] and heights[minute]) or (out and deploy):
            return False
        if window and deploy:
            recent = wind[max(0, minute + 1 - window) : minute + 1]
            if sum(recent) / len(recent) < (k - 1 if minute and commands[minute - 1] else k):
                return False
    return True


def every_schedule(model, wind):
    for commands in itertools.product((False, True), repeat=len(wind)):
        heights, nets = replay(model, wind, commands)
        yield commands, heights, sum(nets)


def random_case(rng):
    """A small harvester, wind with cut-outs, month edges and an allowance."""
    from benchgen.model.harvester import Harvester

    model = Harvester(ramp_minutes=rng.randint(1, 3), lift_kwh_per_knot_cubed=rng.choice((0, 0.0005, 0.004)))
    length = rng.randint(1, 11)
    wind = [rng.choice((0, 6, 8, 9, 12, 15, 22, 30, 38, 40, 48, 49, 60)) for _ in range(length)]
    edges = [0, *sorted(rng.sample(range(1, length), min(length - 1, rng.randint(0, 2)))), length]
    return model, wind, edges, rng.randint(1, 7)
