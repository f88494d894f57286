"""The names that a scene is written with. They are defined in `board.sim.world`, beside the world that holds it."""

from board.sim.world import Action, Answer, Dial, Scene

__all__ = ["Action", "Answer", "Dial", "Scene"]
