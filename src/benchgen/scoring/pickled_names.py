"""A pickle names each class by its module. This keeps loading those of earlier releases, whose classes have moved."""

import importlib
import sys
import types

# The module that a pickle names, then each of its classes and where that is now.
_MOVED = {
    "api": {"Ceiling": "rules.ceiling"},
    "baselines": {"Baseline": "baselines.of_2019"},
    "controllers": {"Minute": "controllers.minute"},
    "controllers.protocol": {"Minute": "controllers.minute"},
    "course": {"Terms": "rules.terms"},
    "learning": {"Training": "training"},
    "outlook": {"Outlook": "baselines.outlook"},
    "permits": {"Limits": "rules.permits", "Usage": "rules.permits"},
    "planner": {"Habits": "baselines.planner", "Planner": "baselines.planner"},
    "scores": {"Score": "rules.scores"},
    "watchdog": {"Violation": "rules.watchdog"},
}


def register() -> None:
    for former, classes in _MOVED.items():
        name = f"{__package__}.{former}"
        for class_name, present in classes.items():
            home = importlib.import_module(f"{__package__}.{present}")
            module = sys.modules.setdefault(name, types.ModuleType(name))
            setattr(module, class_name, getattr(home, class_name))
