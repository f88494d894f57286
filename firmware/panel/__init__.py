"""The front panel: four keys, a 128×64 display and a buzzer, behind the `Operator` interface."""
