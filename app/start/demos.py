"""The demos' titles on the start screen."""

DEMO_TITLES = {
    "foot-drop": "Walking with a dropped foot",
    "healthy": "Healthy walking",
    "fatigue": "Walking, and growing tired",
    "shuffling": "Shuffling",
    "treadmill": "Treadmill",
    "tug": "Timed Up and Go",
    "tug-frail": "Timed Up and Go, frail",
    "walk-test": "Walk test",
    "posturography": "Posturography",
    "fall": "A fall",
    "fes": "FES",
}


def trial_title(name: str, *, simulated: bool) -> str:
    """Return a demo's title, or a real trial's name."""
    return DEMO_TITLES.get(name, name) if simulated else name
