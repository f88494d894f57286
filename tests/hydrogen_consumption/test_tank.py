"""The simulated test tank's thermometer."""

import asyncio

import pytest

from board.sim.scenes.hydrogen_consumption import SCENE
from board.sim.world import World
from hal.facts import RigFacts
from hal.text import BadInput
from tests.board.rigs import virtual

FACTS = RigFacts(name="Rig", serial="1")


@pytest.mark.parametrize(("sim", "shown_c"), [({}, 10), ({"stem_share": 0.3}, 13), ({"stem_share": 1}, 20)])
@virtual
async def test_the_thermometer_sees_the_air_by_its_stems_share(sim, shown_c):
    world = World(FACTS, SCENE, {"noise": 0, "ambient_c": 20, "tank_warm_k": -10, "soak_time_constant_s": 1e5} | sim)
    assert world.sense("cylinder_c") == pytest.approx(shown_c)
    await asyncio.sleep(100)
    # In this time the gas makes up a thousandth of its 10 K.
    assert (world.sense("cylinder_c"), world.scene.tank.gas_c) == pytest.approx((shown_c, 10), abs=0.0101)


@pytest.mark.parametrize("share", [-0.1, 1.1])
@virtual
async def test_a_share_beyond_nothing_or_the_whole_is_refused(share):
    with pytest.raises(BadInput, match="stem_share cannot be"):
        World(FACTS, SCENE, {"stem_share": share})
