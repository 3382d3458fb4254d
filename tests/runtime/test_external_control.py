"""A battery that something else drives by the published set-point."""

import random

import pytest

from mrdp.runtime.loop import Loop, Planner
from mrdp.runtime.plant import Sample, clamp
from mrdp.runtime.state import Memory
from support.registers import plant_of


class FollowsTheLoad(Planner):
    def decide(self, minute, energy_wh, last):
        return -4000, 4000, 2


def run(misread=lambda grid_w, now_s: grid_w, obeys=lambda now_s: True, control=True):
    """The loop after twelve minutes, and the Wh that the battery sent to the grid."""
    loop, rng = Loop(plant_of(), None, FollowsTheLoad(), Memory(), control), random.Random(1)
    order_w, soc_percent, sent_wh = None, 70.0, 0.0
    for now_s in range(0, 720, 5):
        load_w = (600 if now_s < 200 else 400) + rng.randint(-5, 5)
        battery_w = load_w + rng.randint(-5, 5) if order_w is None else order_w * obeys(now_s)
        soc_percent -= battery_w * 5 / 3600 / 100
        sent_wh += max(0, battery_w - load_w) * 5 / 3600
        sample = Sample(soc_percent, battery_w, 0, misread(load_w - battery_w, now_s))
        loop.tick(1_800_000_000 + now_s, now_s, sample)
        order_w = clamp(sample.net_w, *loop.band) if loop.mode == "controlling" else loop.test_w
    return loop, sent_wh


def test_a_sound_home_passes_and_is_controlled():
    loop, _ = run()
    assert (loop.mode, loop.problems) == ("controlling", [])


def test_watching_makes_no_test():
    loop, _ = run(obeys=lambda now_s: pytest.fail("an order went out"), control=False)
    assert loop.mode == "watching"


def test_a_grid_sensor_with_the_other_sign_does_not_drain_the_battery():
    loop, sent_wh = run(lambda grid_w, now_s: -grid_w)
    assert loop.mode == "let go"
    assert sent_wh < 5
    assert '"grid" to reversed' in loop.problems[-1]


def test_a_grid_sensor_that_freezes_does_not_drain_the_battery():
    loop, sent_wh = run(lambda grid_w, now_s: grid_w if now_s < 300 else 200)
    assert (loop.mode, "meter" in loop.problems[-1]) == ("let go", True)
    assert sent_wh < 100


@pytest.mark.parametrize(("until_s", "words"), [(0, "The test asked"), (300, "does not respond")])
def test_orders_that_are_not_carried_out_are_noticed(until_s, words):
    loop, _ = run(obeys=lambda now_s: now_s < until_s)
    assert (loop.mode, words in loop.problems[-1]) == ("let go", True)
